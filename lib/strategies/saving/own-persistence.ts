/** Objects whose factory has a `persist` or `remove` of its own. */
import type { Draft } from '../../engine/graph/draft.js';
import { errors, FactoryError, locate } from '../../errors.js';
import { state } from '../../state.js';

export async function persistItself(draft: Draft): Promise<void> {
  await callOwn(draft, 'persist');
  state.savedObjects.add(draft.object as object);
}

export async function callOwn(draft: Draft, option: 'persist' | 'remove'): Promise<void> {
  try {
    await draft.request.behaviour[option]?.(draft.object as object, draft.context);
  } catch (error) {
    throw locate(
      error instanceof FactoryError ? error : errors.saveFailed(error, `The error came from \`${option}\`.`),
      draft.site(),
    );
  }
}

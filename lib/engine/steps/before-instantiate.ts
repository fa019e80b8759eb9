import { after, inOrder, type Pending } from '../../support/eventually.js';
import { isData, show } from '../../support/values.js';
import type { Draft } from '../graph/draft.js';
import { ABSENT } from '../graph/states.js';
import { runUserCode } from '../values/user-code.js';
import { checkKeys } from './unknown-keys.js';

/** Lets the `beforeInstantiate` hooks replace the attributes, and then checks their keys. */
export function runBeforeInstantiate(draft: Draft): Pending {
  const { behaviour, form } = draft.request;
  return behaviour.hooks.beforeInstantiate.length > 0 && form.makesObject ? runAndCheck(draft) : undefined;
}

function runAndCheck(draft: Draft): Pending {
  const pending = inOrder(draft.request.behaviour.hooks.beforeInstantiate, undefined, hook => {
    const before = draft.attributes();
    const keys = Object.keys(before);
    return after(
      runUserCode(draft, 'The `beforeInstantiate` hook', f => hook(before, f), draft.context),
      returned => adopt(draft, keys, returned),
    );
  });
  return after(pending, () => checkKeys(draft)) as Pending;
}

function adopt(draft: Draft, keys: readonly string[], attributes: unknown): void {
  if (!isData(attributes)) {
    throw draft.invalid(`The \`beforeInstantiate\` hook returned ${show(attributes, 0)}.`, 'Return the attributes.');
  }
  for (const key of new Set([...keys, ...Object.keys(attributes)])) {
    const slot = draft.plan.slot(key);
    const value = attributes[key];
    if (value === draft.values[slot.index] || (value === undefined && slot.role === 'input')) continue;
    if (value !== undefined) draft.ownSources.apply({ [key]: value }, true);
    const { property } = slot;
    const holdsEntity = property?.relation && !property.relation.toMany && !property.relation.holdsKey;
    const related = holdsEntity && (value ?? null) !== null && !draft.run.isRow(value);
    draft.values[slot.index] =
      value === undefined ? ABSENT : related ? draft.plan.model.target(property, value, draft) : value;
  }
}

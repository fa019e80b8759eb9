import { errors } from '../../errors.js';
import type { EntityManager } from '../base/core.js';
import { isSaved, stateOf } from '../base/entity-state.js';
import { unsavedChanges } from '../read/refresh.js';

/** Throws for a `readonly` entity, which a flush would skip silently. */
export function refuseReadOnly(em: EntityManager, entity: object): void {
  const { __meta: meta } = stateOf(entity);
  if (!meta.readonly || (isSaved(entity) && unsavedChanges(em, entity).length === 0)) return;
  const { className: name } = meta;
  if (meta.expression)
    throw errors.invalidInput(
      `${name} is read-only, since its rows come from an expression or a view.`,
      'Create the entities that it reads from, or use `build` or `stub`.',
    );
  throw errors.invalidInput(
    `${name} is mapped with \`readonly: true\`, so a flush does not write it.`,
    isSaved(entity)
      ? 'Change its row with `em.nativeUpdate`.'
      : `Make its row with \`Factory.insert(${name})\`, and pass that row to whatever refers to it.`,
  );
}

/** Without pivot tables, as on MongoDB, a many-to-many link is stored in the document of its owning side. */
import { errors } from '../../errors.js';
import { kindOf, type EntityProperty } from '../base/core.js';
import { collectionOf, isSaved, removeAsAbsent, stateOf } from '../base/entity-state.js';
import type { TransactionScope } from './transaction-scope.js';

/** Copies changes of the inverse many-to-many collections of `entity` to their saved owners. Returns those owners. */
export function updateLinkOwners(scope: TransactionScope, entity: object): object[] {
  return stateOf(entity).__meta.relations.flatMap(prop => {
    const collection = kindOf(prop) === 'm:n' && !prop.owner ? collectionOf(entity, prop) : undefined;
    if (!collection?.isDirty()) return [];
    const [now, before] = [new Set(collection.getItems(false)), new Set(collection.getSnapshot())];
    const owners = [...now, ...before].filter(owner => now.has(owner) !== before.has(owner) && isSaved(owner));
    for (const owner of owners) setLink(scope, owner, prop, entity, now.has(owner));
    return owners;
  });
}

function setLink(scope: TransactionScope, owner: object, prop: EntityProperty, item: object, linked: boolean): void {
  const { __meta: meta, __initialized } = stateOf(owner);
  const links = collectionOf(owner, meta.properties[prop.mappedBy] as EntityProperty);
  if (!links || !__initialized)
    throw errors.invalidInput(
      `The link is stored in ${meta.className}.${prop.mappedBy}, but this ${meta.className} is not loaded, so its other links would be lost.`,
      `Pass a loaded ${meta.className} rather than a key, a reference or an inserted row.`,
    );
  if (links.contains(item, false) === linked) return;
  const dirty = links.isDirty();
  if (linked) links.addWithoutPropagation(item);
  else links.removeWithoutPropagation(item);
  links.setDirty();
  if (linked) scope.onUndo(() => removeAsAbsent(links, item, dirty));
}

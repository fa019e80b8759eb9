import type { CombinedBehaviour } from '../../definition/behaviour.js';
import type { Draft } from '../../engine/graph/draft.js';
import type { Model } from '../../engine/model/model.js';
import type { EntityManager } from '../../orm/base/core.js';
import type { SaveItem } from '../../orm/write/save-set.js';
import { state } from '../../state.js';

/**
 * An object to save, with the fields of its draft that a save reads most, for locality. It is a class because V8
 * allocates frequent object literals in the old generation, where they would keep `populate`'s drafts alive.
 */
export class DraftItem implements SaveItem {
  readonly object: object;
  readonly model: Model;
  readonly behaviour: CombinedBehaviour;
  readonly isRow: boolean;
  /** Its factory has a `persist`, and it is not stored as a value inside its owner. */
  readonly savesItself: boolean;

  constructor(
    readonly draft: Draft,
    /** The EntityManager of an entity or row, as of when the call was made. */
    readonly em: EntityManager | undefined,
  ) {
    this.object = draft.object as object;
    this.model = draft.plan.model;
    this.behaviour = draft.request.behaviour;
    this.isRow = draft.request.form.isRow;
    const property = draft.request.parentLink?.slot.property;
    this.savesItself = this.behaviour.persist !== undefined && (!property || property.relation !== undefined);
  }
}

export function itemsOf(drafts: readonly Draft[]): DraftItem[] {
  const known = new Map<Model, { readonly preferred: object | undefined; readonly em: EntityManager | undefined }>();
  const managerOf = ({ plan: { model }, em: preferred }: Draft): EntityManager | undefined => {
    let last = known.get(model);
    if (!last || last.preferred !== preferred)
      known.set(model, (last = { preferred, em: model.isEntity ? state.catalog?.em(model, preferred) : undefined }));
    return last.em;
  };
  return drafts.map(draft => new DraftItem(draft, managerOf(draft)));
}

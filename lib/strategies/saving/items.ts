import type { Draft } from '../../engine/graph/draft.js';
import type { EntityManager } from '../../orm/base/core.js';
import type { SaveItem } from '../../orm/write/save-set.js';
import { state } from '../../state.js';

/** An object to save that a factory made. */
export interface DraftItem extends SaveItem {
  readonly draft: Draft;
  /** The EntityManager of an entity or row, as of when the call was made. */
  readonly em: EntityManager | undefined;
}

export function itemsOf(drafts: readonly Draft[]): DraftItem[] {
  const known = new Map<object | undefined, Map<object, EntityManager | undefined>>();
  const managerOf = ({ plan: { model }, em }: Draft): EntityManager | undefined => {
    if (!model.isEntity) return undefined;
    let byModel = known.get(em);
    if (!byModel) known.set(em, (byModel = new Map<object, EntityManager | undefined>()));
    let manager = byModel.get(model);
    if (!manager) byModel.set(model, (manager = state.catalog?.em(model, em)));
    return manager;
  };
  return drafts.map(draft => ({
    object: draft.object as object,
    model: draft.plan.model,
    draft,
    em: managerOf(draft),
  }));
}

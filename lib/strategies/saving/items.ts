import type { CombinedBehaviour } from '../../definition/behaviour.js';
import type { Draft } from '../../engine/graph/draft.js';
import type { Model } from '../../engine/model/model.js';
import type { EntityManager } from '../../orm/base/core.js';
import type { SaveItem } from '../../orm/write/save-set.js';
import { state } from '../../state.js';
import { savesItself } from './own-persistence.js';

/** An object to save that a factory made. */
export interface DraftItem extends SaveItem {
  readonly draft: Draft;
  /** Copied from the draft, since a save goes over its items many times, and drafts lie scattered in memory. */
  readonly behaviour: CombinedBehaviour;
  readonly isRow: boolean;
  readonly savesItself: boolean;
  /** The EntityManager of an entity or row, as of when the call was made. */
  readonly em: EntityManager | undefined;
}

export function itemsOf(drafts: readonly Draft[]): DraftItem[] {
  const known = new Map<Model, { readonly preferred: object | undefined; readonly em: EntityManager | undefined }>();
  const managerOf = ({ plan: { model }, em: preferred }: Draft): EntityManager | undefined => {
    let last = known.get(model);
    if (!last || last.preferred !== preferred)
      known.set(model, (last = { preferred, em: model.isEntity ? state.catalog?.em(model, preferred) : undefined }));
    return last.em;
  };
  return drafts.map(draft => ({
    object: draft.object as object,
    model: draft.plan.model,
    draft,
    behaviour: draft.request.behaviour,
    isRow: draft.request.form.isRow,
    savesItself: savesItself(draft),
    em: managerOf(draft),
  }));
}

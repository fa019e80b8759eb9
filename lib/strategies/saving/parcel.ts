import type { Draft } from '../../engine/graph/draft.js';
import type { Link } from '../../engine/model/model.js';

import type { EntityManager } from '../../orm/base/core.js';
import { state } from '../../state.js';

/** Objects that are saved together, with what is left to do about their relations. */
export interface Parcel {
  readonly drafts: readonly Draft[];
  readonly links: readonly Link[];
  readonly circles: readonly (readonly Link[])[];
  /** The EntityManager of each entity, as of when the call was made. */
  readonly managers: readonly (EntityManager | undefined)[];
}

export function managersOf(drafts: readonly Draft[]): (EntityManager | undefined)[] {
  const known = new Map<object | undefined, Map<object, EntityManager | undefined>>();
  return drafts.map(({ plan: { model }, em }) => {
    if (!model.isEntity) return undefined;
    let byModel = known.get(em);
    if (!byModel) known.set(em, (byModel = new Map<object, EntityManager | undefined>()));
    let manager = byModel.get(model);
    if (!manager) byModel.set(model, (manager = state.catalog?.em(model, em)));
    return manager;
  });
}

export function merge(parcels: readonly Parcel[]): Parcel {
  return {
    drafts: parcels.flatMap(parcel => parcel.drafts),
    links: parcels.flatMap(parcel => parcel.links),
    circles: parcels.flatMap(parcel => parcel.circles),
    managers: parcels.flatMap(parcel => parcel.managers),
  };
}

/** The part of a parcel whose drafts pass `test`. */
export function select(parcel: Parcel, test: (draft: Draft, position: number) => boolean): Parcel {
  if (parcel.drafts.every(test)) return parcel;
  const chosen = parcel.drafts.map(test);
  const drafts = parcel.drafts.filter((_, i) => chosen[i]);
  return { ...relationsOf(drafts, parcel), drafts, managers: parcel.managers.filter((_, i) => chosen[i]) };
}

/** The links and circles that begin at these drafts. */
export function relationsOf(
  drafts: readonly Draft[],
  { links, circles }: Pick<Parcel, 'links' | 'circles'>,
): Pick<Parcel, 'links' | 'circles'> {
  if (links.length === 0 && circles.length === 0) return { links, circles };
  const objects = new Set(drafts.map(draft => draft.object));
  return {
    links: links.filter(link => objects.has(link.object)),
    circles: circles.filter(([link]) => objects.has(link?.object)),
  };
}

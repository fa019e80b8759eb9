import { Computed } from '../engine/model/computed.js';
import { readQuietly } from '../engine/model/trials.js';
import { referredBy } from '../engine/model/references.js';
import { unwrap } from '../orm/base/entity-state.js';
import type { EntityModel } from '../orm/mapping/entity-model.js';
import type { MappedProperty } from '../orm/mapping/properties.js';
import { state } from '../state.js';
import { isDate, isObject, remember } from '../support/values.js';
import { drawTime, stageOf, timeBetween } from '../values/believable/dates.js';
import { subjectOf } from '../values/believable/subject.js';

const stamps = new WeakMap<EntityModel, readonly MappedProperty[]>();

/** The column that says when a row was created. */
export function stampOf(model: EntityModel): MappedProperty | undefined {
  const isStamp = ({ type, name, prop }: MappedProperty): boolean =>
    type === 'datetime' && prop.persist !== false && stageOf(subjectOf(model.name, name)) === 'created';
  return remember(stamps, model, () => [...model.properties.values()].filter(isStamp))[0];
}

/** Moves the time of creation that `filler` gives to after those of the row's parents. */
export function afterParents(model: EntityModel, filler: Computed): Computed {
  const parents = [...model.properties.values()].flatMap(({ name, relation }) =>
    (relation?.owning && !relation.toMany
      ? relation.targets
      : [state.references?.of(model, name)?.target ?? []].flat()
    ).flatMap(target => {
      const stamp = stampOf(target as EntityModel);
      return stamp ? [{ name, stamp: stamp.name }] : [];
    }),
  );
  return new Computed(context => {
    let earliest = -Infinity;
    for (const { name, stamp } of parents) {
      const value = context.read(name);
      const parent = context.memo.get(referredBy(name)) ?? unwrap(value);
      const time = isObject(parent) && readQuietly(parent, stamp);
      if (isDate(time)) earliest = Math.max(earliest, time.getTime());
    }
    const drawn = filler.compute(context);
    if (!isDate(drawn) || drawn.getTime() >= earliest) return drawn;
    return new Date(timeBetween(context.faker, earliest, drawTime(context.faker, 'issued')));
  });
}

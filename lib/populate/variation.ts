import { Computed } from '../engine/model/computed.js';
import { WideUniqueFiller } from '../engine/model/constraints.js';
import { rulesOf } from '../values/validators/class-rules.js';
import { brokenRule } from '../values/validators/verdicts.js';
import { stageOf, drawTime, timeBetween } from '../values/believable/dates.js';
import { subjectOf } from '../values/believable/subject.js';
import { simplify, wordsOf } from '../support/names.js';
import { isUnique, mentions } from '../values/autofill/constraints.js';
import { hasDomain } from '../values/autofill/domains.js';
import { scalarFiller } from '../values/autofill/fillers.js';
import { columnOf } from '../orm/base/columns.js';
import { kindOf, type EntityMetadata, type EntityProperty } from '../orm/base/core.js';
import type { EntityModel } from '../orm/mapping/entity-model.js';
import { generatedFiller } from '../orm/mapping/generators.js';
import type { MappedProperty } from '../orm/mapping/properties.js';
import { withRules } from '../orm/mapping/validated.js';
import { readQuietly } from '../engine/model/trials.js';
import { referredBy } from '../engine/model/references.js';
import { unwrap } from '../orm/base/entity-state.js';
import { isDate, isObject } from '../support/values.js';
import { cached } from '../orm/base/cached.js';
import { parentModelsOf } from './plain-keys.js';

/** How a column differs from row to row, where no definition sets it. */
export interface Variation {
  /** The share of rows that get a value. */
  readonly share: number;
  /** The attribute value, or a function that gives it for a number from 0 up to 1. */
  readonly value: Computed | ((fraction: number) => unknown);
  readonly isTimestamp?: boolean;
}

const USUAL_SHARE = 0.8;
const RARE_SHARE = 0.1;
const RARE =
  /\b(deleted|removed|archived|banned|blocked|suspended|disabled|locked|cancell?ed|revoked|refunded|rejected|failed|discontinued|admin)\b/;
const USUAL = /\b(active|enabled|verified|confirmed|visible|available|published|approved|stock)\b/;

/** Whether a check constraint names the column, apart from the one that MikroORM derives from an enum's items. */
export function isChecked(meta: EntityMetadata, prop: EntityProperty): boolean {
  return [...meta.checks, ...meta.root.checks].some(({ property, expression }) =>
    property === prop.name ? !prop.items : mentions(expression, prop),
  );
}

export function variationOf(model: EntityModel, property: MappedProperty): Variation | undefined {
  if (!isFreeToVary(model, property)) return undefined;
  const { meta } = model;
  const { prop, name, nullable, list, type } = property;
  const words = wordsOf(name).join(' ');
  const unique = isUnique(meta, prop);
  const rules = rulesOf(model.shape.target).get(name);
  const generator = generatedFiller(model, prop);
  if (!generator && !hasDomain(columnOf(prop))) return undefined;
  const usual = generator ?? scalarFiller(meta, prop, name);
  // Autofill has found a value that the validators accept, and a random one might fail them.
  if (rules?.rules.length && property.filler !== undefined && !property.choices && type !== 'boolean') return undefined;
  const filler = withRules({ ...property, filler: usual, lateFiller: undefined }, rules, model).filler as Computed;
  const isValid = (value: unknown): boolean => !rules || !brokenRule(rules, value);
  const choices = property.choices?.filter(isValid);
  const share = nullable ? USUAL_SHARE : 1;

  // With `onCreate` or a default, all rows would have the same timestamp, and the seed would not reproduce it.
  const stage = type === 'datetime' && stageOf(subjectOf(meta.className, name));
  if (!unique && (stage === 'created' || stage === 'updated'))
    return { share: 1, value: stage === 'created' ? afterParents(model, filler) : filler, isTimestamp: true };
  if (prop.onCreate) return undefined;
  // The first items of an enum tend to be the most common ones.
  if (!unique && !list && choices?.length)
    return { share, value: fraction => choices[Math.floor(fraction ** 1.5 * choices.length)] };
  if (!unique && !list && type === 'boolean' && [true, false].every(isValid)) {
    const likelihood = RARE.test(words) ? RARE_SHARE : USUAL.test(words) ? USUAL_SHARE : 0.4;
    return { share, value: fraction => fraction < likelihood };
  }

  // Nothing says what belongs in a JSON column, and a default is a value already.
  const hasDefault = (prop.default ?? null) !== null || (prop.defaultRaw ?? 'null').toLowerCase() !== 'null';
  if (!nullable || hasDefault || type === 'json' || (unique && !(filler instanceof WideUniqueFiller))) return undefined;
  return followingStatus(model, property, filler) ?? { share: RARE.test(words) ? RARE_SHARE : share, value: filler };
}

function isFreeToVary({ meta, shape, constraints }: EntityModel, { prop, name }: MappedProperty): boolean {
  if (kindOf(prop) !== 'scalar' || prop.persist === false || meta.root.discriminatorColumn === prop.name) return false;
  if (prop.primary || prop.version || prop.generated || prop.formula || prop.accessor || prop.getter) return false;
  if (shape.derives(name, prop.name) || isChecked(meta, prop)) return false;
  const isShared = constraints?.shared.some(({ paths }) => paths.some(path => path.property === name));
  const isKey = [...meta.relations].some(relation => relation.fieldNames?.includes(prop.fieldNames?.[0] ?? ''));
  return !isShared && !isKey;
}

/** `shippedAt` has a value once an enum of the row has got as far as `'shipped'`. */
function followingStatus(model: EntityModel, { name }: MappedProperty, filler: Computed): Variation | undefined {
  const event = /^(.+) (at|on|date)$/.exec(wordsOf(name).join(' '))?.[1];
  for (const { name: key, choices = [], list } of model.properties.values()) {
    const position = choices.findIndex(choice => event !== undefined && simplify(String(choice)) === simplify(event));
    if (position < 0 || list) continue;
    const isFailure = (choice: unknown): boolean => RARE.test(wordsOf(String(choice)).join(' '));
    const later = isFailure(choices[position]) ? [] : choices.slice(position + 1).filter(choice => !isFailure(choice));
    const reached = new Set<unknown>([choices[position], ...later]);
    return {
      share: 1,
      value: new Computed(context => (reached.has(context.read(key)) ? filler.compute(context) : undefined)),
    };
  }
  return undefined;
}

/** The columns that say when a row was created. The first one counts. */
export const stampsOf = cached((model: EntityModel) =>
  [...model.properties.values()].filter(
    ({ type, name, prop }) =>
      type === 'datetime' && prop.persist !== false && stageOf(subjectOf(model.name, name)) === 'created',
  ),
);

/** Moves the time of creation that `filler` gives to after those of the row's parents. */
function afterParents(model: EntityModel, filler: Computed): Computed {
  const parents = [...model.properties.values()].flatMap(property =>
    parentModelsOf(model, property)
      .flatMap(target => stampsOf(target)[0] ?? [])
      .map(stamp => ({ name: property.name, stamp: stamp.name })),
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

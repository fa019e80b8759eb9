import type { ClassShape } from '../../engine/model/class-shape.js';
import { Computed } from '../../engine/model/computed.js';
import { SmallUniqueFiller } from '../../engine/model/constraints.js';
import type { PropertyRules } from '../../values/validators/class-rules.js';
import { isSelfContained, wantedBy } from '../../values/validators/decorator-demands.js';
import { keepsTo, type Demands } from '../../values/validators/demands.js';
import { ruleFiller, type ColumnLimits } from '../../values/validators/rule-filler.js';
import { brokenRule, acceptsDefault } from '../../values/validators/verdicts.js';
import { isList } from '../../support/values.js';
import { checksOf } from '../../values/checks/table-checks.js';
import { isUnique } from '../../values/autofill/constraints.js';
import { columnOf } from '../base/columns.js';
import type { EntityProperty } from '../base/core.js';
import type { MappedProperty } from './properties.js';
import type { EntityModel } from './entity-model.js';

/** Up to this many whole numbers are listed, so that a unique constraint can use every one. */
const FEW = 10_000;

/** A property of an entity, filled so that its class-validator decorators accept the value too. */
export function withRules(
  property: MappedProperty,
  rules: PropertyRules | undefined,
  model: EntityModel,
): MappedProperty {
  const { filler, lateFiller } = property;
  if (!rules?.rules.length || property.relation || property.embedding || property.obstacle !== undefined)
    return property;
  const usual = filler ?? lateFiller;
  if (usual === undefined ? !lacksValue(property, rules, model.shape) : !(usual instanceof Computed)) return property;

  const limits = limitsOf(model, property, usual);
  const ruled = smallUniqueFiller(rules, limits) ?? ruleFiller(rules, limits);
  if (lateFiller !== undefined) return { ...property, lateFiller: ruled };
  return { ...property, filler: ruled, stubFiller: undefined, replacesInitial: usual === undefined };
}

/** Whether the column is optional, but a class-validator decorator requires a value. */
function lacksValue(property: MappedProperty, rules: PropertyRules, shape: ClassShape): boolean {
  const { prop, name, nullable, generated, defaultValue } = property;
  if (generated || prop.onCreate || prop.version || prop.formula || columnOf(prop).custom) return false;
  if (shape.derives(name, prop.name)) return false;
  const present = shape.initial(name, prop.name) ?? defaultValue;
  if (present === undefined && (!nullable || prop.defaultRaw !== undefined)) return false;
  return !acceptsDefault(rules, present);
}

function limitsOf({ meta, em }: EntityModel, { prop, name }: MappedProperty, usual: unknown): ColumnLimits {
  const demands = demandsOf(prop);
  const fits = (value: unknown): boolean =>
    keepsTo(demands, value) &&
    (typeof value !== 'string' || demands.max === undefined || keepsTo(demands, Number(value)));
  return {
    demands,
    required: !prop.nullable,
    holds: value => (isList(value) ? value.every(fits) : fits(value)),
    usual: usual instanceof Computed && !(usual instanceof SmallUniqueFiller) ? usual : undefined,
    checked: checksOf(meta, em).clusterOf(prop) !== undefined,
    unique: isUnique(meta, prop) ? `${meta.root.className}.${name}` : undefined,
  };
}

function demandsOf(prop: EntityProperty): ColumnLimits['demands'] {
  const { type, format, list, runtime, choices, length, max, precision, scale } = columnOf(prop);
  const sql = prop.columnTypes?.[0] ?? '';
  const range = (largest: number): Demands => ({ min: prop.unsigned ? 0 : -largest, max: largest });
  const formatted = (name: string): Demands => ({ type: 'string', format: { name, args: [] } });
  // When MikroORM 6 creates a schema, it turns a missing length into NaN.
  const maxLength = /\(\d+\)/.test(sql) || (prop.length ?? 0) > 0 ? length : undefined;
  const asText = runtime === 'string';
  const byType: Partial<Record<typeof type, Demands>> = {
    string: format ? formatted(format) : { type: 'string', maxLength },
    integer: { type: 'integer', ...range(max) },
    bigint: {
      ...(asText ? formatted('numberstring') : { type: runtime === 'number' ? 'integer' : 'bigint' }),
      ...range(max),
    },
    number: { type: 'number' },
    decimal: {
      ...(asText ? formatted('decimal') : { type: 'number', decimals: scale }),
      ...range(10 ** (precision - scale) - 10 ** -scale),
    },
    boolean: { type: 'boolean' },
    date: asText ? formatted('date') : { type: 'date' },
    time: formatted('time'),
    datetime: { type: 'date' },
  };
  return { ...byType[type], choices, list };
}

/** The filler of a unique column whose rules leave few values. */
function smallUniqueFiller(rules: PropertyRules, limits: ColumnLimits): SmallUniqueFiller | undefined {
  if (!limits.unique || limits.checked || !rules.rules.every(isSelfContained)) return undefined;
  const { item, list } = wantedBy(rules, limits.demands);
  const [min, max] = [Math.ceil(item.min ?? -Infinity), Math.floor(item.max ?? Infinity)];
  const isNarrow = item.type === 'integer' && max - min < FEW;
  const numbers = isNarrow ? Array.from({ length: max - min + 1 }, (_, i) => min + i) : [];
  const values = (item.choices ?? (item.type === 'boolean' ? [true, false] : numbers)).filter(
    value => limits.holds(value) && !brokenRule(rules, value),
  );
  return list || values.length === 0
    ? undefined
    : new SmallUniqueFiller(rules.key, values.length, serial => values[serial]);
}

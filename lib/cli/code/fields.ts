import type { Model } from '../../engine/model/model.js';
import { uniqueGroupOf } from '../../orm/autofill/constraints.js';
import { usualRange } from '../../orm/autofill/domains.js';
import { obstacleTo } from '../../orm/autofill/fillers.js';
import { addressKind, fakeFor } from '../../orm/autofill/strings.js';
import { columnOf, type Column } from '../../orm/base/columns.js';
import type { EntityModel } from '../../orm/mapping/entity-model.js';
import type { MappedProperty } from '../../orm/mapping/properties.js';
import { isData } from '../../support/values.js';
import { fileName, propertyKey, quoted } from './syntax.js';

/** How a factory file gives one property its value. */
export interface Field {
  readonly name: string;
  readonly kind: 'constant' | 'fake' | 'sequence' | 'association' | 'unknown';
  /** An expression over `faker` or `n`; for an unknown value, the reason. */
  readonly code: string;
}

/** The fields to write out. What is left is the class's, the database's or autofill's to give. */
export function fieldsOf(model: EntityModel, all: boolean): Field[] {
  const declared: unknown = Reflect.get(model.shape.target, 'factory');
  return [...model.properties.values()].flatMap(property => {
    const optional =
      property.nullable || (property.defaultValue !== undefined && !property.primary && !property.prop.version);
    if (!(property.filler !== undefined || (all && optional)) || (isData(declared) && property.name in declared))
      return [];
    const field = fieldFor(model, property, all);
    return field && (field.kind !== 'unknown' || property.filler !== undefined)
      ? [{ name: property.name, ...field }]
      : [];
  });
}

function fieldFor(model: EntityModel, property: MappedProperty, all: boolean): Omit<Field, 'name'> | undefined {
  const { name, prop, relation, embedding } = property;
  if (relation)
    return relation.targets.some(target => leadsTo(target, model, all)) ? undefined : { kind: 'association', code: '' };
  if (embedding) {
    const fields =
      embedding.list || prop.targetMeta?.polymorphs
        ? []
        : fieldsOf(embedding.modelFor({}) as EntityModel, all).filter(
            ({ kind }) => kind === 'fake' || kind === 'constant',
          );
    return fields.length > 0
      ? { kind: 'fake', code: `{ ${fields.map(field => `${propertyKey(field.name)}: ${field.code}`).join(', ')} }` }
      : undefined;
  }

  const obstacle = obstacleTo(model.meta, prop);
  if (obstacle !== undefined) return { kind: 'unknown', code: obstacle };
  const column = columnOf(prop);
  if (uniqueGroupOf(model.meta, prop)) return uniqueField(name, column);
  if (column.list) return { kind: 'constant', code: '[]' };
  if (column.choices) return { kind: 'constant', code: quoted(column.choices[0] ?? '') };
  if (column.type === 'boolean') return { kind: 'constant', code: 'false' };
  const code = fakeCode(name, column);
  return code === undefined ? undefined : { kind: 'fake', code };
}

/** Whether associating `from` would come back to `to`, which autofill resolves and a plain association cannot. */
function leadsTo(from: Model, to: Model, all: boolean, seen = new Set<Model>()): boolean {
  if (from.is(to) || to.is(from)) return true;
  if (seen.has(from)) return false;
  seen.add(from);
  const followed = [...from.properties.values()].filter(
    ({ relation, nullable }) => relation?.required || (all && nullable),
  );
  return followed.some(({ relation }) =>
    relation?.targets.some(target => leadsTo(target.concrete[0] ?? target, to, all, seen)),
  );
}

function uniqueField(name: string, column: Column): Omit<Field, 'name'> | undefined {
  if (column.list || column.choices) return undefined;
  if (column.format === 'uuid') return { kind: 'fake', code: 'faker.string.uuid()' };
  if (column.type === 'integer' && column.runtime === 'number' && column.max > 32_767)
    return { kind: 'sequence', code: 'n' };
  if (column.type !== 'string' || column.format || column.length < name.length + 24) return undefined;
  const templates = {
    email: 'user${n}@example.com',
    url: 'https://example.com/${n}',
    other: `${fileName(name)}-\${n}`,
  };
  return { kind: 'sequence', code: `\`${templates[addressKind(name) ?? 'other']}\`` };
}

function fakeCode(name: string, column: Column): string | undefined {
  const { type, runtime, format } = column;
  const [min, max] = usualRange(name);
  if (format) return format === 'uuid' ? 'faker.string.uuid()' : undefined;
  if (type === 'string')
    return String(fakeFor(name)).replace(/^.*?=> /, '') + (column.length < 255 ? `.slice(0, ${column.length})` : '');
  if ((type === 'integer' || type === 'number') && runtime === 'number')
    return `faker.number.int({ min: ${min}, max: ${Math.min(max, column.max)} })`;
  if (runtime === 'date') return 'faker.date.past()';
  if (type === 'date') return 'faker.date.past().toISOString().slice(0, 10)';
  if (type !== 'decimal' || column.precision === column.scale) return undefined;
  const largest = Math.min(max, 10 ** (column.precision - column.scale) - 1);
  return runtime === 'number'
    ? `faker.number.float({ max: ${largest}, fractionDigits: ${column.scale} })`
    : `faker.finance.amount({ max: ${largest}, dec: ${column.scale} })`;
}

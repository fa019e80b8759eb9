import { Association } from '../../definition/markers.js';
import { unfillableInputs } from '../../engine/model/lacking.js';
import type { Model, Property } from '../../engine/model/model.js';
import type { EntityModel } from '../../orm/mapping/entity-model.js';
import {
  columnFacts,
  isLeftToAutofill,
  isOptional,
  soleEmbeddable,
  type ColumnFacts,
} from '../../orm/mapping/facts.js';
import { isData } from '../../support/values.js';
import type { Declared } from './declared-types.js';
import { fileName, propertyKey, quoted } from './syntax.js';

/** How a factory file gives one property its value. */
export interface Field {
  readonly name: string;
  readonly kind: 'constant' | 'fake' | 'sequence' | 'association' | 'autofill' | 'unknown';
  /** An expression over `faker` or `n`; for a value that is unknown or left to autofill, the reason. */
  readonly code: string;
}

type Value = Omit<Field, 'name'>;

/** What the source declares about the property at `path` in an entity or an embeddable. */
type Typing = (path: readonly string[]) => Declared | undefined;

/** The fields that a generated factory sets. The class, the database or autofill supplies the rest. */
export function fieldsOf(model: EntityModel, all: boolean, typing: Typing = () => undefined): Field[] {
  const defaults: unknown = Reflect.get(model.shape.target, 'factory');
  const fields = [...model.properties.values()].flatMap((property): Field[] => {
    const isRequired = property.filler !== undefined;
    if (!isRequired && !(all && isOptional(property))) return [];
    if (model.shape.derives(property.name) || isLeftToAutofill(model, property)) return [];
    // Autofill saves this parent first, for a constructor that works on its key.
    if (property.filler instanceof Association) return [];
    const value = valueFor(model, property, all, typing);
    return value && (isRequired || value.kind !== 'unknown') ? [{ name: property.name, ...value }] : [];
  });
  for (const { key } of unfillableInputs(model))
    fields.push({ name: key, kind: 'unknown', code: 'is an argument of the constructor' });
  return fields.filter(({ name }) => !(isData(defaults) && name in defaults));
}

function valueFor(model: EntityModel, property: Property, all: boolean, typing: Typing): Value | undefined {
  const { name, relation, embedding } = property;
  if (relation)
    return relation.targets.some(target => leadsTo(target, model, all)) ? undefined : { kind: 'association', code: '' };
  if (embedding) {
    const embeddable = soleEmbeddable(property);
    const members = (embeddable ? fieldsOf(embeddable, all, path => typing([name, ...path])) : [])
      .filter(({ kind }) => kind === 'fake' || kind === 'constant')
      .map(field => `${propertyKey(field.name)}: ${field.code}`);
    return members.length > 0 ? { kind: 'fake', code: `{ ${members.join(', ')} }` } : undefined;
  }

  const column = columnFacts(model, property);
  if (column.obstacle !== undefined) return { kind: 'unknown', code: column.obstacle };
  const leftToAutofill = (code: string): Value | undefined =>
    property.filler === undefined ? undefined : { kind: 'autofill', code };
  const declared = column.list ? undefined : typing([name]);
  if (declared) {
    const value = declared.values.find(each => each === column.choices?.[0]) ?? declared.values[0];
    if (column.unique && column.choices) return leftToAutofill('keeps it unique');
    if (column.unique || value === undefined) return { kind: 'unknown', code: 'has a narrower type than its column' };
    return { kind: 'constant', code: quoted(value) + declared.cast };
  }
  if (column.unique)
    return uniqueField(name, column) ?? leftToAutofill('keeps it unique') ?? optionalUnique(name, column);
  if (column.betterFilled && property.filler !== undefined) return leftToAutofill(column.betterFilled);
  if (column.list) return { kind: 'constant', code: '[]' };
  if (column.choices) return { kind: 'constant', code: quoted(column.choices[0] ?? '') };
  if (column.type === 'boolean') return { kind: 'constant', code: 'false' };
  return fakeField(column);
}

function fakeField({ fakeCode }: ColumnFacts): Value | undefined {
  return fakeCode === undefined ? undefined : { kind: 'fake', code: fakeCode };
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

function uniqueField(name: string, column: ColumnFacts): Value | undefined {
  if (column.list || column.choices) return undefined;
  if (column.format === 'uuid') return fakeField(column);
  if (column.sequence === 'number')
    return column.type === 'integer' && column.runtime === 'number' && column.max > 32_767
      ? { kind: 'sequence', code: 'n' }
      : undefined;
  const template = column.sequence === 'url' ? 'https://example.com/${n}' : `${fileName(name)}-\${n}`;
  return column.sequence && textSequence(name, column, template);
}

/** Autofill skips optional columns, so an email or slug gets a sequence, which would break other formats. */
function optionalUnique(name: string, column: ColumnFacts): Value | undefined {
  if (column.role === 'uuid' || column.role === 'token') return column.length >= 32 ? fakeField(column) : undefined;
  if (column.role === 'email') return textSequence(name, column, 'user${n}@example.com');
  if (column.role === 'phone') return textSequence(name, column, '+${12_120_000_000 + n}');
  const isFree = ['slug', 'username', 'code', 'title', 'company'].includes(column.role ?? '');
  return isFree ? textSequence(name, column, `${fileName(name)}-\${n}`) : undefined;
}

function textSequence(name: string, { length }: ColumnFacts, template: string): Value | undefined {
  return length < name.length + 24 ? undefined : { kind: 'sequence', code: `\`${template}\`` };
}

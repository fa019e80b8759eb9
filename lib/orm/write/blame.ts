/** Traces a failed write back to the objects and properties that may have caused it, as far as the error allows. */
import { readQuietly } from '../../engine/model/trials.js';
import { isObject, messageOf, isList, show, remember, toList } from '../../support/values.js';
import { EntityModel } from '../mapping/entity-model.js';
import type { SaveItem } from './save-set.js';
import { columnOf } from '../base/columns.js';
import type { MappedProperty } from '../mapping/properties.js';
import { mentions, sqlOf } from '../../values/autofill/constraints.js';
import { core, type EntityProperty } from '../base/core.js';
import { isEntity, unwrap } from '../base/entity-state.js';
import { causeOf, reasonOf } from '../base/failures.js';
import { isSecretName, MASK } from '../../support/secrets.js';
import { cached } from '../base/cached.js';
import type { Model } from '../../engine/model/model.js';

const REQUIRED = /^Value for (\S+?)\.(\S+) is required/;
/** Finds the name of a table in a driver's message, or that of a constraint, which begins with its table's. */
const TABLE = /(?:insert into|update|relation|table|failed:|for key|CONSTRAINT) (?:["`]\w+["`]\.)?["`']?(\w+)/;

/** The object and property for which MikroORM has found no value. */
export function missingValue<Item extends SaveItem>(
  error: unknown,
  items: readonly Item[],
): { readonly item: Item; readonly key: string } | undefined {
  const [, entity, key] = REQUIRED.exec(messageOf(error)) ?? [];
  if (!key) return undefined;
  const item = items.find(({ model, object }) => model.name === entity && (readQuietly(object, key) ?? null) === null);
  return item && { item, key };
}

/** The items of the table that the error names. */
export function inNamedTable<Item extends SaveItem>(error: unknown, items: readonly Item[]): Item[] {
  // PostgreSQL's driver names the table in a field of the error, and MySQL's has the statement in one.
  const { table: field, sql } = (isObject(error) ? error : {}) as { table?: string; sql?: unknown };
  const table = field ?? TABLE.exec(typeof sql === 'string' ? sql : messageOf(error))?.[1];
  const tableOf = ({ model }: Item): string => (model instanceof EntityModel ? model.meta.tableName : '');
  const suspects = items.filter(item => `${String(table)}_`.startsWith(`${tableOf(item)}_`));
  const longest = suspects.reduce((most, item) => Math.max(most, tableOf(item).length), 0);
  return suspects.filter(item => tableOf(item).length === longest);
}

export interface Refusal<Item = SaveItem> {
  readonly kind: 'duplicate' | 'reference' | 'value';
  readonly item: Item;
  readonly keys: readonly string[];
  readonly problem: string;
  /** A value is masked, which the database's own message may show. */
  readonly isSecret: boolean;
}

/** One property of an object that was being saved. */
interface Cell {
  readonly item: SaveItem;
  readonly model: EntityModel;
  readonly property: MappedProperty;
  readonly value: unknown;
}

/** `suspects` are those of `all` that are in the table that the error names. Nothing is returned in case of doubt. */
export function refusalOf<Item extends SaveItem>(
  error: unknown,
  suspects: readonly Item[],
  all: readonly Item[],
): Refusal<Item> | undefined {
  const [cause, reason] = [causeOf(error), reasonOf(error)];
  const items = suspects.length > 0 ? suspects : all;
  let found: Refusal | undefined;
  if (cause === 'unique') found = duplicate(reason, suspects);
  if (cause === 'reference') found = danglingKey(reason, items, all);
  if (cause === 'value') found = wrongValue(reason, items) ?? failedCheck(reason, items);
  return found as Refusal<Item> | undefined;
}

function cellsOf(item: SaveItem, test: (prop: EntityProperty) => boolean): Cell[] {
  const { model, object } = item;
  if (!(model instanceof EntityModel)) return [];
  return [...model.properties.values()]
    .filter(({ prop }) => test(prop))
    .map(property => ({ item, model, property, value: unwrap(readQuietly(object, property.name)) }));
}

/** The value of a column, or the key of a related object. */
function storedValue({ property, value }: Cell): unknown {
  return property.relation && isObject(value) ? (property.relation.targets[0]?.keyOf(value) ?? value) : value;
}

function textOf(value: unknown): string {
  return typeof value === 'string' || typeof value === 'bigint' ? String(value) : show(value, 0);
}

function showCell(cell: Cell): string {
  const value = storedValue(cell);
  const target = cell.property.relation?.targets[0]?.name;
  if (!target || value === null || value === undefined) return show(value, 0);
  return isEntity(value) ? `a new ${target}` : `${target}#${textOf(value)}`;
}

function refusal(kind: Refusal['kind'], cells: Cell[], rule: string): Refusal | undefined {
  const [first] = cells;
  if (!first) return undefined;
  const keys = cells.map(cell => cell.property.name);
  const subject = `${first.model.name}.${keys.join(' and ')} ${keys.length > 1 ? 'are' : 'is'}`;
  const masks = ({ property, value }: Cell): boolean =>
    typeof value === 'string' && (property.prop.hidden === true || isSecretName(property.name));
  const values = cells.map(cell => (masks(cell) ? MASK : showCell(cell))).join(' and ');
  return { kind, item: first.item, keys, problem: `${subject} ${values}, but ${rule}.`, isSecret: cells.some(masks) };
}

function wrongValue(reason: string, items: readonly SaveItem[]): Refusal | undefined {
  for (const item of items)
    for (const cell of cellsOf(item, prop => prop.persist !== false)) {
      const rule = faultOf(reason, cell);
      if (rule) return refusal('value', [cell], rule);
    }
  return undefined;
}

/** The columns of the broken constraint. SQLite and PostgreSQL list them, and MySQL names only the index. */
function uniqueColumns(reason: string, { meta, em }: EntityModel): string[] {
  const listed = /UNIQUE constraint failed: (.*)|Key \((.*?)\)=/.exec(reason);
  if (listed) return (listed[1] ?? listed[2] ?? '').split(', ').map(name => name.replace(/^.*\.|"/g, ''));
  const index = /for key '(?:\w+\.)?(\w+)'$/.exec(reason)?.[1];
  const fieldsOf = (props: readonly EntityProperty[]): string[] => props.flatMap(prop => prop.fieldNames ?? []);
  if (index === 'PRIMARY') return fieldsOf(meta.getPrimaryProps());
  const declared = [
    ...meta.props.filter(prop => prop.unique).map(prop => ({ name: prop.unique, properties: prop.name })),
    ...meta.uniques,
    ...meta.root.uniques,
  ];
  for (const { name, properties } of declared) {
    const columns = fieldsOf(toList<string>(properties).flatMap(key => meta.properties[key] ?? []));
    const actual = typeof name === 'string' ? name : em.getPlatform().getIndexName(meta.tableName, columns, 'unique');
    if (actual === index) return columns;
  }
  return [];
}

function duplicate(reason: string, items: readonly SaveItem[]): Refusal | undefined {
  const model = items[0]?.model;
  if (!(model instanceof EntityModel)) return undefined;
  const columns = uniqueColumns(reason, model);
  const rows = items
    .map(item => cellsOf(item, prop => prop.persist !== false && columns.includes(prop.fieldNames?.[0] ?? '')))
    .filter(cells => cells.length > 0 && cells.every(({ value }) => value !== null && value !== undefined))
    .filter(cells => cells.flatMap(({ property }) => property.prop.fieldNames).length === columns.length);
  const must = (rows[0]?.length ?? 0) > 1 ? 'they must be unique together' : 'it must be unique';

  const reported = /\)=\((.*)\) already exists|Duplicate entry '(.*)' for key/s.exec(reason);
  const isReported = (cells: Cell[]): boolean =>
    cells.map(cell => textOf(storedValue(cell))).join(reported?.[1] ? ', ' : '-') === (reported?.[1] ?? reported?.[2]);
  const candidates = reported && rows.some(isReported) ? rows.filter(isReported) : rows;

  const seen = new Set<string>();
  const serials = new Map<unknown, number>();
  const serialOf = (value: unknown): number =>
    remember(serials, value instanceof Date ? value.getTime() : value, () => serials.size);
  const repeat = candidates.find(cells => seen.size === seen.add(cells.map(storedValue).map(serialOf).join()).size);
  if (repeat) return refusal('duplicate', repeat, `${must}, and this call makes several such rows`);
  const [clash = [], rival] = candidates;
  return rival ? undefined : refusal('duplicate', clash, `${must}, and another row has the same`);
}

function danglingKey(reason: string, items: readonly SaveItem[], all: readonly SaveItem[]): Refusal | undefined {
  const [, column, key] = /(?:Key|FOREIGN KEY) \(["`]?(\w+)["`]?\)(?:=\((.*)\) is not present)?/.exec(reason) ?? [];
  const made = new Set<unknown>(all.map(item => item.object));
  const madeKeys = cached(
    (target: Model) => new Set(all.flatMap(({ model, object }) => (model.is(target) ? [model.keyOf(object)] : []))),
  );
  const leadsOutside = ({ property: { relation }, value }: Cell): boolean => {
    if (relation?.holdsKey && relation.targets.some(target => madeKeys(target).has(value))) return false;
    const targets = core.Utils.isCollection<object>(value) ? value.getItems(false) : toList(value ?? []);
    return relation?.owning === true && targets.some(target => !made.has(target));
  };
  const cells = items
    .flatMap(item => cellsOf(item, prop => column === undefined || prop.fieldNames?.[0] === column))
    .filter(cell => leadsOutside(cell) && (key === undefined || textOf(storedValue(cell)) === key));
  const [first] = cells;
  if (!first || first.property.relation?.toMany) return undefined;
  if (cells.some(cell => cell.property !== first.property || showCell(cell) !== showCell(first))) return undefined;
  return refusal('reference', [first], 'the database has no such row');
}

function failedCheck(reason: string, items: readonly SaveItem[]): Refusal | undefined {
  const name = /(?:check constraint ["']|CHECK constraint failed: |^CONSTRAINT `)([^"'`\n]+)/i.exec(reason)?.[1];
  const checkOf = ({ meta }: EntityModel): (typeof meta.checks)[number] | undefined =>
    [...meta.checks, ...meta.root.checks].find(each => name !== undefined && each.name === name);
  const owners = items.filter(({ model }) => model instanceof EntityModel && checkOf(model));
  const model = owners[0]?.model as EntityModel | undefined;
  const check = model && checkOf(model);
  if (!model || !check) return undefined;
  const sql = sqlOf(check.expression, model.em);
  const rows = owners.map(item => cellsOf(item, prop => mentions(sql, prop)));
  const isAlike = new Set(rows.map(cells => cells.map(showCell).join())).size === 1;
  return isAlike ? refusal('value', rows[0] ?? [], `the check \`${sql}\` must hold`) : undefined;
}

/** Finds the column that a driver's message names. */
const COLUMN = /(?:for column|value in column|^Column|^Field|NOT NULL constraint failed:) (?:\S+\.)?["'`]?(\w+)/;

/** The rule that a value breaks, if that is what `reason` complains of. */
function faultOf(reason: string, { model, property, value }: Cell): string | undefined {
  const { prop, choices } = property;
  const [field = prop.name] = prop.fieldNames ?? [];
  const named = COLUMN.exec(reason)?.[1];
  if (named !== undefined && named !== field) return undefined;
  if (value === null || value === undefined)
    return named && /\bnull\b|default value/i.test(reason) ? 'it is required' : undefined;
  if (property.relation || property.embedding) return undefined;

  const [, subject, expected] = /^Trying to set (\S+) of type '(.*?)'/.exec(reason) ?? [];
  if (subject !== undefined && subject !== `${model.name}.${prop.name}`) return undefined;
  const isQuoted = typeof value === 'string' && [`: "${value}"`, `: '${value}'`].some(text => reason.includes(text));
  const items: readonly unknown[] = isList(value) ? value : [value];
  const isAboutIt = subject !== undefined || isQuoted || reason.includes(field) || reason.includes(prop.name);
  if (choices && isAboutIt && items.some(item => !choices.includes(item as string)))
    return `it takes only ${choices.map(choice => show(choice)).join(', ')}`;
  if (expected) return `it takes a value of type ${expected}`;

  if (/message format|unrecognized token|0x00/.test(reason))
    return typeof value === 'string' && value.includes('\0')
      ? 'this database takes no NUL character in text'
      : undefined;
  if (/\b(NaN|Infinity)\b|Invalid time/i.test(reason) && (typeof value === 'number' || value instanceof Date))
    return Number.isFinite(Number(value)) ? undefined : 'no column can hold that';

  const { type, length, max, precision, scale } = columnOf(prop);
  const sql = prop.columnTypes?.[0] ?? prop.type;
  if (/too long/.test(reason) && typeof value === 'string') {
    const { length: size } = Array.from(value);
    const isLimited = sql.includes(`(${length})`) && (named !== undefined || reason.includes(`(${length})`));
    return isLimited && size > length ? `it takes at most ${length} characters, not ${size}` : undefined;
  }
  const limit = type === 'integer' ? max + 2 : type === 'decimal' ? 10 ** (precision - scale) : Infinity;
  const isTooLarge = /out of range|overflow/i.test(reason) && Math.abs(Number(value)) >= limit;
  // PostgreSQL names no column, and a text column may hold the same value without fault.
  const isUnreadable = isQuoted && (type !== 'string' || (/uuid|inet|cidr|macaddr/.test(sql) && reason.includes(sql)));
  return named !== undefined || isTooLarge || isUnreadable ? `its column has the type ${sql}` : undefined;
}

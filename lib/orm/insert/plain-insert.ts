/**
 * The driver's `nativeInsertMany` works out anew for each value which columns it goes to, which takes a sixth of the time
 * of a bulk insert on SQLite. Where each property is one column, this sends the same statement without that work.
 */
import type { NativeInsertUpdateManyOptions, QueryResult } from '@mikro-orm/core';
import { isDate, isObject, type Data } from '../../support/values.js';
import { core, kindOf, type EntityManager, type EntityMetadata, type EntityProperty } from '../base/core.js';
import { quote } from '../base/connections.js';
import { dialectOf } from '../../database/dialects/index.js';

export type WriteOptions = NativeInsertUpdateManyOptions<object>;

interface SqlDriver {
  getTableName(meta: EntityMetadata, options: WriteOptions): string;
  execute(sql: string, params: unknown[], method: 'run', transaction: unknown): Promise<QueryResult>;
}

/** Inserts the rows if the table and all values are plain. Otherwise it sends nothing and returns `undefined`. */
export function insertIfPlain(
  em: EntityManager,
  table: EntityMetadata,
  payloads: readonly Data[],
  options: WriteOptions,
): Promise<QueryResult> | undefined {
  const props = hasUsualDriver(em) ? plainColumns(table, payloads) : undefined;
  const params = props && plainValues(em, props, payloads);
  if (!props || !params) return undefined;

  const driver = em.getDriver() as unknown as SqlDriver;
  const fields = (of: readonly EntityProperty[]): string =>
    of.flatMap(prop => prop.fieldNames.map(field => quote(em, field))).join(', ');
  const tuples = new Array<string>(payloads.length).fill(`(${props.map(() => '?').join(', ')})`).join(', ');
  const returned = table.props.filter(
    prop => prop.returning || (isGenerated(prop) && !(prop.name in (payloads[0] ?? {}))),
  );
  const returning = returned.length > 0 ? ` returning ${fields(returned)}` : '';
  const sql = `insert into ${driver.getTableName(table, options)} (${fields(props)}) values ${tuples}${returning}`;
  return driver.execute(sql, params, 'run', options.ctx);
}

/** A subclass or a patch may do more in `nativeInsertMany`, as the drivers for MySQL do. */
function hasUsualDriver(em: EntityManager): boolean {
  let versions = 0;
  for (let each: unknown = em.getDriver(); isObject(each); each = Object.getPrototypeOf(each))
    if (Object.hasOwn(each, 'nativeInsertMany')) versions++;
  return versions === 1 && dialectOf(em).features.insertsPlainly;
}

function plainColumns(table: EntityMetadata, payloads: readonly Data[]): EntityProperty[] | undefined {
  if (table.root.discriminatorColumn ?? table.inheritanceType) return undefined;
  const names = new Set<string>();
  for (const payload of payloads) for (const name in payload) names.add(name);
  const props = [...names].flatMap(name => table.properties[name] ?? []).filter(isOneColumn);
  return names.size > 0 && new Set(props.map(prop => prop.fieldNames[0])).size === names.size ? props : undefined;
}

function isOneColumn(prop: EntityProperty): boolean {
  const wrapsSql = prop.customType !== undefined && 'convertToDatabaseValueSQL' in prop.customType;
  return prop.fieldNames?.length === 1 && kindOf(prop) !== 'embedded' && !wrapsSql;
}

/** Any object but a date may be a raw SQL fragment, which only the driver can render. */
function plainValues(em: EntityManager, props: EntityProperty[], payloads: readonly Data[]): unknown[] | undefined {
  const hasKeyword = em.getPlatform().usesDefaultKeyword();
  const params: unknown[] = [];
  for (const payload of payloads)
    for (const prop of props) {
      const given = payload[prop.name];
      if (isObject(given) && !isDate(given)) return undefined;
      const value = given === null && prop.nullable ? null : (given ?? prop.default);
      params.push(value === undefined && hasKeyword ? core.raw('default') : value);
    }
  return params;
}

function isGenerated({ persist, defaultRaw, autoincrement, generated }: EntityProperty): boolean {
  return Boolean((persist !== false && defaultRaw) || autoincrement || generated);
}

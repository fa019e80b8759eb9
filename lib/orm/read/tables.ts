/** Reads columns through the driver, so that no entity is made, no hook runs and no filter hides a row. */
import type { EmbeddedPath, TableReader } from '../../engine/graph/stored-rows.js';
import { nextTurn } from '../../support/clock.js';
import type { Data } from '../../support/values.js';
import { uniqueGroupsOf } from '../../values/autofill/constraints.js';
import { holdsForeignKey, kindOf, nameOf } from '../base/core.js';
import type { EntityManager, EntityMetadata, EntityProperty } from '../base/core.js';
import { saveFailure } from '../base/failures.js';
import type { EntityModel } from '../mapping/entity-model.js';
import { publicName } from '../mapping/properties.js';

const ROWS_PER_PAGE = 10_000;

export async function openTable(model: EntityModel, path: EmbeddedPath, em: EntityManager): Promise<TableReader> {
  const { meta } = model;
  // Classes that share a table share its unique indexes.
  const table = meta.root.inheritanceType === 'tpt' ? meta : meta.root;
  const columns = new Map<string, EntityProperty>();
  const keys = new Map<string, string>();
  for (const prop of meta.props.filter(isReadable)) {
    const steps = pathTo(meta, prop);
    const key = steps.pop() as string;
    if (steps.join() !== path.join()) continue;
    // A plain property that maps a relation's column gets its value from the relation.
    const relation = [...model.properties.values()].find(each => !prop.embedded && each.relation?.twin === key);
    columns.set(relation?.name ?? key, prop);
    keys.set(prop.name, relation?.name ?? key);
  }
  const propsOf = (wanted: readonly string[]): EntityProperty[] => wanted.flatMap(key => columns.get(key) ?? []);
  const rowCount = await em.getDriver().count(nameOf(table), {}, optionsFor(em)).catch(fail);
  return {
    rowCount,
    unique: uniqueGroupsOf(meta)
      .filter(group => group.length > 0 && group.every(({ name }) => keys.has(name)))
      .map(group => group.map(({ name }) => keys.get(name) as string)),
    stores: key => columns.has(key),
    read: wanted => pagesOf(em, table, propsOf(wanted)),
  };
}

function isReadable(prop: EntityProperty): boolean {
  const isColumn = kindOf(prop) === 'scalar' || (holdsForeignKey(prop) && !prop.polymorphic);
  return isColumn && prop.persist !== false && !prop.formula && !(prop.embedded && prop.object);
}

function pathTo(meta: EntityMetadata, prop: EntityProperty): string[] {
  const [owner = '', name = ''] = prop.embedded ?? [];
  const parent = meta.props.find(each => each.name === owner);
  return parent ? [...pathTo(meta, parent), name] : [publicName(prop)];
}

function optionsFor(em: EntityManager, more?: object): never {
  return { ctx: em.getTransactionContext<unknown>(), schema: em.schema, connectionType: 'write', ...more } as never;
}

/** A failed read, as of a missing table, is reported as a failed save, since the save would fail too. */
function fail(error: unknown): never {
  throw saveFailure(error, true);
}

async function* pagesOf(em: EntityManager, meta: EntityMetadata, props: EntityProperty[]): AsyncIterable<unknown[][]> {
  const [key, more] = meta.getPrimaryProps();
  // Paging by key is faster than by offset, but needs a key that sorts the same in SQL as its value reads.
  const cursor = key && !more && kindOf(key) === 'scalar' && key.runtimeType !== 'Date' ? key.name : undefined;
  const fields = [...new Set([...meta.primaryKeys, ...props.map(({ name }) => name)])];
  const orderBy = Object.fromEntries(meta.primaryKeys.map(name => [name, 'asc']));
  const limit = cursor ? ROWS_PER_PAGE : 5 * ROWS_PER_PAGE;
  const toValue = ({ customType }: EntityProperty, value: unknown = null): unknown =>
    customType && value !== null ? customType.convertToJSValue(value, em.getPlatform()) : value;

  for (let where = {}, offset = 0; ;) {
    const options = optionsFor(em, { fields, orderBy, limit, offset });
    const rows = (await em.getDriver().find(nameOf(meta), where, options).catch(fail)) as Data[];
    yield rows.map(row => props.map(prop => toValue(prop, row[prop.name])));
    if (rows.length < limit) return;
    if (cursor) where = { [cursor]: { $gt: rows.at(-1)?.[cursor] } };
    else offset += limit;
    // SQLite's driver frees the memory of its statements only between turns of the event loop.
    await nextTurn();
  }
}

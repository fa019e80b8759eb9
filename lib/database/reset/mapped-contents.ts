import { chunksOf } from '../../support/chunks.js';
import type { Data } from '../../support/values.js';
import type { EntityManager, EntityMetadata } from '../../orm/base/core.js';
import { query, quote, quotedTable } from '../../orm/base/connections.js';
import type { Contents, Reset, ResetOptions } from './reset-isolator.js';
import { entitiesWithTables, isKept, isSkipped } from './mapping.js';
import { dialectOf } from '../dialects/index.js';
import { runTogether } from '../schema/run-together.js';

type Rows = ReadonlyMap<EntityMetadata, readonly Data[]>;

interface MongoCollection {
  find(): { toArray(): Promise<Data[]> };
  deleteMany(filter: object): Promise<unknown>;
  insertMany(documents: readonly Data[]): Promise<unknown>;
}

const ROWS_PER_INSERT = 200;

/** For MongoDB, and for drivers whose catalog we cannot read: only what entities map is reset. */
export async function mappedContents(
  em: EntityManager,
  { mode, kept, asFound, seeded }: ResetOptions,
): Promise<Contents> {
  const stored = entitiesWithTables(em).filter(meta => !isSkipped(em, meta.tableName));
  const all = [...new Map(stored.map(meta => [quotedTable(em, meta), meta])).values()];
  const others = all.filter(meta => !isKept(meta, kept));
  const resetTo =
    (held: Rows): Reset =>
    async rebuild => {
      if (!rebuild) return replace(em, mode === 'migrate' ? [...held.keys()] : others, held);
      const keptTables = all.filter(meta => isKept(meta, kept));
      const rows = new Map([...(await read(em, keptTables)), ...held]);
      await rebuild();
      // The rows that migrations insert are among the copied rows, so these tables are emptied first.
      await replace(em, [...rows.keys()], rows);
    };
  const hold = async (): Promise<Reset> => resetTo(await read(em, others));
  return { hold, reset: asFound || (seeded && mode !== 'migrate') ? await hold() : resetTo(new Map()) };
}

function collectionOf(em: EntityManager, meta: EntityMetadata): MongoCollection {
  return (em.getConnection() as unknown as { getDb(): { collection(name: string): MongoCollection } })
    .getDb()
    .collection(meta.collection);
}

function columnsOf(em: EntityManager, meta: EntityMetadata): string {
  const props = meta.inheritanceType === 'tpt' ? [...meta.getPrimaryProps(), ...(meta.ownProps ?? [])] : meta.props;
  const stored = props.filter(prop => {
    const isColumn =
      ['scalar', 'm:1'].includes(prop.kind) || (String(prop.kind) === '1:1' && prop.owner) || prop.object;
    const insideJson = prop.embedded && meta.properties[prop.embedded[0]]?.object;
    return isColumn && !insideJson && prop.persist !== false && !prop.formula && (!prop.generated || prop.primary);
  });
  return [...new Set(stored.flatMap(prop => prop.fieldNames))].map(column => quote(em, column)).join(', ');
}

async function read(em: EntityManager, tables: readonly EntityMetadata[]): Promise<Rows> {
  const found = new Map<EntityMetadata, Data[]>();
  for (const meta of tables) {
    const rows = await (dialectOf(em).features.storesDocuments
      ? collectionOf(em, meta).find().toArray()
      : query(em, `select ${columnsOf(em, meta)} from ${quotedTable(em, meta)}`));
    if (rows.length > 0) found.set(meta, rows);
  }
  return found;
}

async function replace(em: EntityManager, emptied: readonly EntityMetadata[], held: Rows): Promise<void> {
  if (dialectOf(em).features.storesDocuments) {
    for (const meta of emptied) await collectionOf(em, meta).deleteMany({});
    for (const [meta, rows] of held) await collectionOf(em, meta).insertMany(rows);
    return;
  }
  const valueOf = (value: unknown): string =>
    em.getPlatform().quoteValue(Array.isArray(value) ? JSON.stringify(value) : value);
  const statements = emptied.map(meta => `delete from ${quotedTable(em, meta)}`);
  for (const [meta, rows] of held) {
    const tuples = rows.map(row => `(${Object.values(row).map(valueOf).join(', ')})`);
    for (const chunk of chunksOf(tuples, ROWS_PER_INSERT))
      statements.push(`insert into ${quotedTable(em, meta)} (${columnsOf(em, meta)}) values ${chunk.join(', ')}`);
  }
  if (statements.length > 0) await runTogether(em, statements);
}

import { toList, type Data } from '../../support/values.js';
import { allMetadataOf, type EntityManager, type EntityMetadata } from '../core.js';
import { dialectOf, query, quote, quotedTable, runTogether } from '../dialect.js';

export interface Table {
  readonly name: string;
  readonly meta: EntityMetadata;
}

/** The rows of tables, in whatever form their database reads back exactly. */
export type Snapshot = ReadonlyMap<Table, readonly Data[]>;

interface MongoCollection {
  find(): { toArray(): Promise<Data[]> };
  deleteMany(filter: object): Promise<unknown>;
  insertMany(documents: readonly Data[]): Promise<unknown>;
}

/** SQLite allows 500 terms in a compound select. */
const TABLES_PER_PROBE = 200;
const ROWS_PER_INSERT = 200;

/** All tables, split by whether they belong to one of the `kept` entities. */
export function tablesOf(em: EntityManager, kept: readonly EntityMetadata[]): { kept: Table[]; others: Table[] } {
  const skipped = toList(em.config.get('schemaGenerator').skipTables);
  const stored = allMetadataOf(em).filter(meta => {
    const hasTable =
      !meta.embeddable &&
      !meta.virtual &&
      !meta.view &&
      (meta.root === meta || meta.inheritanceType === 'tpt') &&
      meta.tableName;
    return (
      hasTable &&
      !skipped.some(skip => (typeof skip === 'string' ? skip === meta.tableName : skip.test(meta.tableName)))
    );
  });
  const isKept = (meta: EntityMetadata | undefined): boolean => kept.some(each => each.root.class === meta?.root.class);
  const keeps = ({ meta }: Table): boolean =>
    isKept(meta) || (Boolean(meta.pivotTable) && meta.relations.every(prop => isKept(prop.targetMeta)));
  const tables = [...new Map(stored.map(meta => [quotedTable(em, meta), meta]))].map(([name, meta]) => ({
    name,
    meta,
  }));
  return { kept: tables.filter(keeps), others: tables.filter(table => !keeps(table)) };
}

function collectionOf(em: EntityManager, { meta }: Table): MongoCollection {
  return (em.getConnection() as unknown as { getDb(): { collection(name: string): MongoCollection } })
    .getDb()
    .collection(meta.collection);
}

/** Asks the database rather than watching statements, so that triggers and other processes count too. */
async function withRows(em: EntityManager, tables: readonly Table[]): Promise<Table[]> {
  if (dialectOf(em) === 'mongo') return [...tables];
  const found: Table[] = [];
  for (let i = 0; i < tables.length; i += TABLES_PER_PROBE) {
    const probes = tables
      .slice(i, i + TABLES_PER_PROBE)
      .map(({ name }, j) => `select ${i + j} as n where exists (select 1 from ${name})`);
    for (const { n } of await query(em, probes.join(' union all '))) found.push(tables[Number(n)] as Table);
  }
  return found;
}

/** Runs statements whose foreign keys hold only once all have run, as those of tables in a circle do. */
async function together(em: EntityManager, statements: readonly string[]): Promise<void> {
  if (statements.length === 0) return;
  if (dialectOf(em) !== 'postgresql') return runTogether(em, statements);
  // PostgreSQL checks foreign keys at the end of a statement, so all become one.
  await query(em, `with ${statements.map((sql, i) => `step${i} as (${sql})`).join(', ')} select 1`);
}

export async function emptyTables(em: EntityManager, tables: readonly Table[]): Promise<void> {
  const written = await withRows(em, tables);
  if (dialectOf(em) !== 'mongo')
    return together(
      em,
      written.map(({ name }) => `delete from ${name}`),
    );
  for (const table of written) await collectionOf(em, table).deleteMany({});
}

function columnsOf({ meta }: Table): string[] {
  const props = meta.inheritanceType === 'tpt' ? [...meta.getPrimaryProps(), ...(meta.ownProps ?? [])] : meta.props;
  const stored = props.filter(prop => {
    const isColumn =
      ['scalar', 'm:1'].includes(prop.kind) || (String(prop.kind) === '1:1' && prop.owner) || prop.object;
    const insideJson = prop.embedded && meta.properties[prop.embedded[0]]?.object;
    return isColumn && !insideJson && prop.persist !== false && !prop.formula && (!prop.generated || prop.primary);
  });
  return [...new Set(stored.flatMap(prop => prop.fieldNames))];
}

export async function takeSnapshot(em: EntityManager, tables: readonly Table[]): Promise<Snapshot> {
  const dialect = dialectOf(em);
  const snapshot = new Map<Table, Data[]>();
  for (const table of await withRows(em, tables)) {
    if (dialect === 'mongo') {
      snapshot.set(table, await collectionOf(em, table).find().toArray());
      continue;
    }
    const columns = columnsOf(table).map(column => quote(em, column));
    const selections: Partial<Record<typeof dialect, string>> = {
      postgresql: 'json_agg(t)::text as encoded',
      sqlite: `${columns.map(column => `quote(${column})`).join(" || ', ' || ")} as encoded`,
    };
    snapshot.set(table, await query(em, `select ${selections[dialect] ?? columns.join(', ')} from ${table.name} t`));
  }
  return snapshot;
}

/** Puts rows back into empty tables. */
export async function restoreSnapshot(em: EntityManager, snapshot: Snapshot): Promise<void> {
  const dialect = dialectOf(em);
  const platform = em.getPlatform();
  const statements: string[] = [];
  for (const [table, rows] of snapshot) {
    const columns = columnsOf(table)
      .map(column => quote(em, column))
      .join(', ');
    if (dialect === 'mongo') await (rows.length > 0 && collectionOf(em, table).insertMany(rows));
    else if (dialect === 'postgresql') {
      statements.push(
        `insert into ${table.name} (${columns}) overriding system value select ${columns} from json_populate_recordset(null::${table.name}, ${platform.quoteValue(rows[0]?.encoded)})`,
      );
    } else {
      const tuples = rows.map(
        row =>
          `(${
            dialect === 'sqlite'
              ? String(row.encoded)
              : Object.values(row)
                  .map(value => platform.quoteValue(Array.isArray(value) ? JSON.stringify(value) : value))
                  .join(', ')
          })`,
      );
      for (let i = 0; i < tuples.length; i += ROWS_PER_INSERT)
        statements.push(
          `insert into ${table.name} (${columns}) values ${tuples.slice(i, i + ROWS_PER_INSERT).join(', ')}`,
        );
    }
  }
  await together(em, statements);
}

/** PostgreSQL's sequences do not notice rows that were inserted with their keys. */
export async function advanceSequences(em: EntityManager, tables: Iterable<Table>): Promise<void> {
  if (dialectOf(em) !== 'postgresql') return;
  for (const { name, meta } of tables) {
    for (const [field = ''] of meta.props
      .filter(prop => prop.autoincrement && !meta.tptParent)
      .map(prop => prop.fieldNames)) {
      await query(em, `select setval(pg_get_serial_sequence(?, ?), max(${quote(em, field)})) from ${name}`, [
        name,
        field,
      ]);
    }
  }
}

/** The tables in which migration tools record what they have run. */
import { createHash } from 'node:crypto';
import type { EntityManager } from '../../orm/base/core.js';
import { migrationsTableOf } from '../catalog/names.js';
import { readRows, tupleOf } from '../catalog/rows.js';
import type { Table } from '../catalog/tables.js';
import type { ResetTransaction } from './reset-transaction.js';

/** Most tools have "migration" in the name of the table or its schema. A wrong match only makes rows stay. */
const LOG_NAME =
  /migrat|schema_?(history|version|revision|info|log)|change_?log|sequelize_?(meta|data)|alembic|flyway|liquibase|sqitch|db_?version|version_?info|evolutions|phinxlog|umzug/i;

export function migrationLogs(session: ResetTransaction, em: EntityManager): Table[] {
  const own = migrationsTableOf(em).name;
  return session
    .tablesThatAre('unmapped', 'kept', 'spared')
    .filter(({ schema = '', name }) => name === own || LOG_NAME.test(`${schema}.${name}`));
}

/** Changes when a tool runs a migration. With `namesOnly`, MikroORM may run the same ones again. */
export async function digestOfLogs(session: ResetTransaction, em: EntityManager, namesOnly: boolean): Promise<string> {
  const { run, dialect } = session;
  const own = migrationsTableOf(em).name;
  const logs = migrationLogs(session, em).map(table => (namesOnly && table.name === own ? namesOf(table) : table));
  // A tool creates its empty table when it is merely asked.
  const filled = [...(await readRows(run, dialect, logs))].filter(([, rows]) => rows.length > 0);
  const version = dialect.name === 'sqlite' ? await run('pragma user_version') : [];
  const all = [version, filled.map(([table, rows]) => [table.quoted, rows.sort()])];
  return createHash('sha256').update(JSON.stringify(all)).digest('hex');
}

/** MikroORM's migrations, as a journal of the first format has them. */
export async function firstFormatDigest(
  { run, dialect, tables }: ResetTransaction,
  em: EntityManager,
): Promise<string> {
  const sha1 = (text: string): string => createHash('sha1').update(text).digest('hex');
  const logs = tables.filter(({ name }) => name === migrationsTableOf(em).name).map(namesOf);
  const digests = [];
  for (const [log, rows] of await readRows(run, dialect, logs)) {
    if (dialect.name === 'sqlite') digests.push(sha1(rows.sort().join()));
    else if (dialect.name === 'postgresql') {
      const sum = `sum(hashtextextended(${tupleOf(dialect, log)}, 0))`;
      digests.push((await run(`select concat(count(*), ':', ${sum}) as digest from ${log.source}`))[0]?.digest);
    } else {
      const sum = rows.reduce((total, row) => total + BigInt(`0x${sha1(row.slice(1, -1)).slice(0, 15)}`), 0n);
      digests.push(rows.length > 0 ? `${rows.length}:${sum}` : 'null');
    }
  }
  return digests.join();
}

function namesOf(table: Table): Table {
  return { ...table, columns: table.columns.filter(({ name }) => name === 'name') };
}

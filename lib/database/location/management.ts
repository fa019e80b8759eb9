/** The connection to a server's management database, through which databases are created, copied and dropped. */
import { errors, FactoryError } from '../../errors.js';
import { oncePerRun } from '../../support/shared-run.js';
import { withoutPasswords } from '../../support/secrets.js';
import { codeOf, messageOf } from '../../support/values.js';
import type { MikroORM } from '../../orm/base/core.js';
import { identifier } from '../../sql/quoting.js';
import { connectBeside, ensureArrived, type SideConnection } from './side-connection.js';
import type { ServerDialect } from './dialect.js';
import type { Query } from '../../sql/query.js';
import { dialectOf } from '../dialects/index.js';

/** The database is missing, closed to this role, or not listed by a pooler or in `pg_hba.conf`. */
const NO_ACCESS = ['3D000', '42501', '08P01', '28000'];

const WITHOUT_COPIES = 'set `databasePerWorker: false` and use one worker';

/** Only a server says that a database is missing, or has a host that asks for this connection. */
const serverDialectOf = ({ em }: MikroORM) => dialectOf(em).location.server as ServerDialect;

async function connect(orm: MikroORM, prepare?: (run: Query) => Promise<void>): Promise<SideConnection> {
  const name = serverDialectOf(orm).managementName(orm);
  try {
    return await connectBeside(orm, name, run => ensureArrived(orm, run, name).then(() => prepare?.(run)));
  } catch (error) {
    if (error instanceof FactoryError || !NO_ACCESS.includes(String(codeOf(error)))) throw error;
    throw errors.invalidInput(
      `Databases are created and copied through the database "${name}", which this user cannot open: ${withoutPasswords(messageOf(error))}`,
      `Grant \`connect\` on it, or name another in MikroORM's \`schemaGenerator.managementDbName\`. Tests also run without it if the test database exists and you ${WITHOUT_COPIES}.`,
      error,
    );
  }
}

/** The connection keeps its locks and settings until it is closed. */
export function openManagement(orm: MikroORM): Promise<SideConnection> {
  const { processIdQuery, liftTimeouts } = serverDialectOf(orm);
  return connect(orm, async run => {
    if (processIdQuery) {
      const server = [orm.em.getConnection('write').getConnectionOptions(), orm.config.get('driverOptions')];
      await oncePerRun(['pooler', server], () => refuseTransactionPooler(orm, run, processIdQuery).then(() => 'none'));
    }
    await liftTimeouts(run);
  });
}

/** MikroORM's `ensureDatabase` would run the application's connection hooks in the management database. */
export async function createDatabase(orm: MikroORM, name: string): Promise<void> {
  const { run, close } = await connect(orm);
  await run(`create database ${identifier(dialectOf(orm.em).name, name)}`).finally(close);
}

/** Two direct connections each stay on a server process of their own. Behind such a pooler they share or change it. */
async function refuseTransactionPooler(orm: MikroORM, run: Query, processIdQuery: string): Promise<void> {
  const other = await connect(orm);
  const pids: unknown[] = [];
  try {
    for (const each of [run, other.run, run, other.run, run, other.run])
      pids.push((await each(processIdQuery))[0]?.pid);
  } finally {
    await other.close();
  }
  if (pids[0] !== pids[1] && pids.every((pid, i) => pid === pids[i % 2])) return;
  throw errors.invalidInput(
    'The connection goes through a pooler in transaction mode, such as PgBouncer, which cannot hold the lock on a copy.',
    `Connect to PostgreSQL's own port in tests, or ${WITHOUT_COPIES}.`,
  );
}

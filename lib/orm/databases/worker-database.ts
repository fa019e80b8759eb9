import { randomBytes } from 'node:crypto';
import { errors } from '../../errors.js';
import { messageOf } from '../../support/values.js';
import type { MikroORM } from '../core.js';
import { connectionsOf, dialectOf } from '../dialect.js';
import type { Host } from './copy/host.js';
import { mysqlHost } from './copy/mysql.js';
import { nameOnServer } from './copy/names.js';
import { postgresqlHost } from './copy/postgresql.js';
import { sqliteHost } from './copy/sqlite.js';
import { withLock } from './locks.js';
import type { Run } from './mark.js';
import { prepareSchema } from './schema.js';
import { ensureArrived } from './session.js';
import { sharersOf } from './sharing.js';

type Cleanup = () => Promise<void>;

/** The copies that ORMs are on. */
const copies = new WeakMap<MikroORM, string>();

/** Prepares the ORM's database, and points the ORM at a copy of it. Returns the way back, which leaves it closed. */
export async function moveToOwnDatabase(orm: MikroORM, suffix: string, by: 'schema' | 'migrate'): Promise<Cleanup> {
  const configured = orm.config.get('dbName') ?? '';
  const cleanups: Cleanup[] = [];
  const undo = async (): Promise<void> => {
    const cleanup = cleanups.pop();
    if (cleanup) await cleanup().finally(undo);
  };
  const moveBack = (): Promise<void> => {
    copies.delete(orm);
    orm.config.set('dbName', configured);
    return orm.close(true).finally(undo);
  };
  try {
    // ORMs that share a database share its copy, which the first of them makes.
    const shared = sharersOf(orm)
      .map(sharer => copies.get(sharer))
      .find(Boolean);
    const isMongo = dialectOf(orm.em) === 'mongo';
    const own =
      shared ??
      (isMongo
        ? reserveOnMongo(orm, configured, suffix, cleanups)
        : await makeCopy(orm, configured, suffix, by, cleanups));
    await orm.reconnect({ dbName: own });
    if (!isMongo)
      for (const connection of connectionsOf(orm.em))
        await ensureArrived(orm, ((sql, params) => connection.execute(sql, params, 'all')) as Run, own);
    if (shared || isMongo) await prepareSchema(orm, by);
    copies.set(orm, own);
    return moveBack;
  } catch (error) {
    await moveBack().catch((later: unknown) => {
      throw new AggregateError([error, later], `${messageOf(error)}\nCleaning up failed too: ${messageOf(later)}`);
    });
    throw error;
  }
}

/** Returns the name of the copy. What undoes each step goes into `cleanups` as soon as the step is taken. */
async function makeCopy(
  orm: MikroORM,
  configured: string,
  suffix: string,
  by: 'schema' | 'migrate',
  cleanups: Cleanup[],
): Promise<string> {
  const source = dialectOf(orm.em) === 'sqlite' ? configured.replace(/^file:/, '') : configured;
  const host = await hostOf(orm, source);
  cleanups.push(() => host.close());
  // Connections to the source keep PostgreSQL from using it as a template, for this worker and for the others.
  const disconnect = (orms: readonly MikroORM[]) => Promise.all(orms.map(each => each.close(true)));
  const others = sharersOf(orm).filter(sharer => sharer !== orm);
  await disconnect([orm, ...others]);
  return withLock(host.tryLock, source, async () => {
    for (const each of [orm, ...others]) await each.reconnect();
    await prepareSchema(orm, by);
    await disconnect(others);
    const { name, release } = await claimName(host, source, suffix);
    cleanups.push(release, () => host.drop(name));
    // A killed run may have left one behind.
    await host.drop(name);
    await host.copy(source, name);
    await disconnect([orm]);
    for (const each of others) await each.reconnect();
    return name;
  });
}

async function hostOf(orm: MikroORM, source: string): Promise<Host> {
  const dialect = dialectOf(orm.em);
  if (dialect === 'postgresql') return postgresqlHost(orm);
  if (dialect === 'mysql') return mysqlHost(orm);
  if (dialect === 'sqlite') return sqliteHost(orm, source);
  throw errors.invalidInput(
    `A database of ${orm.em.getDriver().constructor.name} cannot be copied for a worker.`,
    'Run the tests without workers and without `databaseSuffix`.',
  );
}

/** The first name that neither a live run nor anyone else has. Its lock tells other runs that this one lives. */
async function claimName(host: Host, source: string, suffix: string): Promise<{ name: string; release: Cleanup }> {
  for (let count = 1; ; count++) {
    const name = host.nameFor(source, count === 1 ? suffix : `${suffix}_${count}`);
    const release = await host.tryLock(name);
    if (!release) continue;
    let available = false;
    try {
      available = await host.isAvailable(name);
    } finally {
      if (!available) await release();
    }
    if (available) return { name, release };
  }
}

/** MongoDB has neither marks nor locks, so a random ending makes the name ours alone. */
function reserveOnMongo(orm: MikroORM, source: string, suffix: string, cleanups: Cleanup[]): string {
  const name = nameOnServer(source, `${suffix}_${randomBytes(4).toString('hex')}`);
  cleanups.push(async () => {
    await orm.reconnect();
    const connection = orm.em.getConnection() as unknown as {
      getClient(): { db(name: string): { dropDatabase: Cleanup } };
    };
    await connection
      .getClient()
      .db(name)
      .dropDatabase()
      .finally(() => orm.close(true));
  });
  return name;
}

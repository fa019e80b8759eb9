import { randomBytes } from 'node:crypto';
import { errors } from '../../errors.js';
import { cleanUp, type Cleanup } from '../../orm/base/cleanup.js';
import type { MikroORM } from '../../orm/base/core.js';
import { Copier, moveTo, TEMPLATE_SUFFIX } from './copier.js';
import { claimName, dropOldCopies, MOST_WORKERS, numbered } from './claims.js';
import { configuredName, openHost } from './hosts.js';
import { nameOnServer } from './names.js';
import { isCopy } from '../schema/mark.js';
import { prepareSchema, type Build } from '../schema/schema.js';
import { sharersOf } from '../location/sharing.js';
import { dialectOf } from '../dialects/index.js';

/** Whose copy it is. With neither part, the run needs none. */
export interface CopyOwner {
  readonly suffix: string | undefined;
  readonly worker: string | undefined;
}

/** The copies that ORMs are on. */
const copies = new WeakMap<MikroORM, string>();

const suffixOf = ({ suffix, worker }: CopyOwner): string => [suffix, worker && `w${worker}`].filter(Boolean).join('_');

/** Points the ORM at a prepared copy of its database. Returns the way back, which leaves it closed. */
export async function moveToOwnDatabase(orm: MikroORM, tenant: CopyOwner, by: Build): Promise<Cleanup> {
  const configured = orm.config.get('dbName') ?? '';
  const cleanups: Cleanup[] = [];
  const moveBack = (...earlier: unknown[]): Promise<void> => {
    copies.delete(orm);
    orm.config.set('dbName', configured);
    return cleanUp([() => orm.close(true), ...cleanups.splice(0).reverse()], earlier);
  };
  try {
    // ORMs that share a database share its copy, which the first of them makes.
    const shared = sharersOf(orm)
      .map(sharer => copies.get(sharer))
      .find(Boolean);
    if (dialectOf(orm.em).name === 'mongo') {
      await orm.reconnect({ dbName: shared ?? reserveOnMongo(orm, configured, suffixOf(tenant), cleanups) });
      await prepareSchema(orm, by);
    } else await (shared ? moveTo(orm, shared) : takeCopy(orm, tenant, by, cleanups));
    copies.set(orm, orm.config.get('dbName') ?? '');
  } catch (error) {
    await moveBack(error);
  }
  return () => moveBack();
}

/** What undoes each step goes into `cleanups` as soon as the step is taken. */
async function takeCopy(orm: MikroORM, tenant: CopyOwner, by: Build, cleanups: Cleanup[]): Promise<void> {
  const source = configuredName(orm);
  const host = await openHost(orm);
  if (!host)
    throw errors.invalidInput(
      `A database of ${orm.em.getDriver().constructor.name} cannot be copied for a worker.`,
      'Set `databasePerWorker: false`, and run one worker with no `databaseSuffix`.',
    );
  cleanups.push(() => host.close());

  const slot = (number: number): string => suffixOf({ ...tenant, worker: String(number) });
  // A worker that is known by its process id would never meet its copy again, so it takes the lowest free number.
  const suffixFor = tenant.worker === String(process.pid) ? slot : numbered(suffixOf(tenant));
  const { name, release } = await claimName(host, source, suffixFor);
  let kept = false;
  // The next file would pass by a copy that still has a connection or has no mark, so these would pile up.
  cleanups.push(release, async () => {
    const isReusable = async () => (host.endsConnections ? host.isAvailable(name) : isCopy(await host.markOf(name)));
    if (!kept || !(await isReusable())) await host.drop(name);
  });

  const toKeep = tenant.worker !== undefined;
  const copier = new Copier(orm, host, source, by);
  if (!toKeep || !(await copier.reuse(name))) {
    const suffixes = [TEMPLATE_SUFFIX, ...Array.from({ length: MOST_WORKERS }, (_, number) => slot(number))];
    const ofThisRun = new Set([name, ...suffixes.map(suffix => host.nameFor(source, suffix))]);
    await dropOldCopies(host, source, each => ofThisRun.has(each));
    await copier.make(name, toKeep);
  }
  kept = toKeep;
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

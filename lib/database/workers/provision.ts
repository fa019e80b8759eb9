import { randomBytes } from 'node:crypto';
import { errors } from '../../errors.js';
import { cleanUp, type Cleanup } from '../../orm/base/cleanup.js';
import type { MikroORM } from '../../orm/base/core.js';
import { describeDrift, driftOf } from '../schema/drift.js';
import { isInMemory } from '../location/guard.js';
import { connectOnly, databaseName } from '../location/location.js';
import { Inventory } from '../catalog/inventory.js';
import { isCopy } from '../schema/mark.js';
import { freshMigrator } from '../schema/migrator.js';
import { fingerprintOf, readMark } from '../schema/ownership.js';
import { noLock, openRunLock, usedByOtherRun, type RunLock } from './run-lock.js';
import { openDatabase, prepareSchema, type Build } from '../schema/schema.js';
import { sharersOf } from '../location/sharing.js';
import { dialectOf } from '../dialects/index.js';
import { claimName, dropOldCopies, MOST_WORKERS, numbered } from './claims.js';
import { Copier, moveTo, TEMPLATE_SUFFIX } from './copier.js';
import { nameOnServer } from './names.js';
import { isKept } from './kept.js';

/** The run and the worker that a copy is for. If both are undefined, no copy is needed. */
interface CopyOwner {
  readonly suffix: string | undefined;
  readonly worker: string | undefined;
}

interface Provision {
  readonly lock: RunLock;
  readonly release: Cleanup;
  readonly copy?: OwnCopy;
}

interface Request {
  readonly by: Build;
  readonly owner: CopyOwner;
  /** We started the ORM, so it stays closed after the release. The user's own ORM is reconnected. */
  readonly started: boolean;
  readonly resets: boolean;
}

/** Gives an ORM the test database of this run, with its schema. */
export async function provideDatabase(orm: MikroORM, { by, owner, started, resets }: Request): Promise<Provision> {
  if ((owner.suffix ?? owner.worker) && !(await isInMemory(orm.em))) {
    const copy = new OwnCopy(orm, owner, by);
    await copy.take();
    // A copy is locked under its own name.
    return { lock: noLock(), copy, release: started ? copy.release : () => copy.release().then(() => orm.reconnect()) };
  }
  await openDatabase(orm);
  if (isKept('database', orm.config.get('dbName') ?? '') && !(await isInMemory(orm.em)))
    return { lock: noLock(), release: () => Promise.resolve() };
  const lock = await openRunLock(orm);
  try {
    if (resets) await lock.keepOthersOut();
    await lock.inTurn(async isAlone => {
      if (await isAlone()) await prepareSchema(orm, by);
      else if (!(await isPrepared(orm, by)))
        throw usedByOtherRun(databaseName(orm.em), 'this one would change its schema');
    });
  } catch (error) {
    await cleanUp([lock.release], [error]);
  }
  return { lock, release: lock.release };
}

/** Whether the schema that another run is using needs no change for this run. */
async function isPrepared(orm: MikroORM, by: Build): Promise<boolean> {
  if (by === 'existing') return true;
  const inventory = await Inventory.of(orm);
  if (by === 'migrations') {
    if (await hasPendingMigrations(orm)) return false;
  } else {
    const mark = await readMark(orm.em);
    if (mark?.catalog === inventory.digest && !inventory.migrationsTable)
      return mark.fingerprint === (await fingerprintOf(orm));
  }
  return describeDrift(driftOf(orm, inventory)).length === 0;
}

async function hasPendingMigrations(orm: MikroORM): Promise<boolean> {
  const migrator: object = freshMigrator(orm, "`schema: 'migrations'`");
  // MikroORM 6 has the longer name.
  const list: unknown = Reflect.get(migrator, 'getPending') ?? Reflect.get(migrator, 'getPendingMigrations');
  return (await (list as () => Promise<unknown[]>).call(migrator)).length > 0;
}

/** The copies that ORMs are on. */
const copies = new WeakMap<MikroORM, string>();

const suffixOf = ({ suffix, worker }: CopyOwner): string => [suffix, worker && `w${worker}`].filter(Boolean).join('_');

/** The database that an ORM has to itself in this run or worker. */
export class OwnCopy {
  private readonly configured: string;
  /** What undoes each step is added as soon as the step is taken. */
  private readonly cleanups: Cleanup[] = [];
  /** Gives false if the copy has to be checked or made again. */
  private stay: (() => Promise<boolean>) | undefined;

  constructor(
    private readonly orm: MikroORM,
    private readonly owner: CopyOwner,
    private readonly by: Build,
  ) {
    this.configured = orm.config.get('dbName') ?? '';
  }

  /** Points the ORM at a prepared copy of its database. */
  async take(): Promise<void> {
    const { orm } = this;
    // ORMs that share a database share its copy, which the first of them makes.
    const shared = sharersOf(orm)
      .map(sharer => copies.get(sharer))
      .find(Boolean);
    try {
      if (dialectOf(orm.em).workers.dropTemporary) await this.takeTemporary(shared);
      else await (shared ? moveTo(orm, shared) : this.takeCopy());
    } catch (error) {
      await cleanUp([this.release], [error]);
    }
    copies.set(orm, orm.config.get('dbName') ?? '');
  }

  /** Makes the copy ready for another spec file. The ORM's connections stay if they may, and if nothing has changed. */
  async renew(mayKeepConnections: boolean): Promise<void> {
    if (mayKeepConnections && (await this.stay?.())) return;
    await this.release();
    await connectOnly(this.orm.em, () => this.orm.reconnect());
    await this.take();
  }

  /** Points the ORM back at the configured database, and leaves it closed. */
  readonly release: Cleanup = () => {
    copies.delete(this.orm);
    this.orm.config.set('dbName', this.configured);
    return cleanUp([() => this.orm.close(true), ...this.cleanups.splice(0).reverse()]);
  };

  private async takeTemporary(shared: string | undefined): Promise<void> {
    const { orm, owner } = this;
    // Without marks and locks, only a random ending keeps other runs from using the same name.
    const dbName = shared ?? nameOnServer(this.configured, `${suffixOf(owner)}_${randomBytes(4).toString('hex')}`);
    const { dropTemporary } = dialectOf(orm.em).workers;
    const drop = async (): Promise<void> => {
      if (dropTemporary && !isKept('database', dbName)) await dropTemporary(orm, dbName).finally(() => orm.close(true));
    };
    if (!shared) this.cleanups.push(drop);
    await orm.reconnect({ dbName });
    await prepareSchema(orm, this.by);
  }

  private async takeCopy(): Promise<void> {
    const { orm, owner, by, cleanups } = this;
    const host = await dialectOf(orm.em).workers.openHost?.(orm, this.configured);
    if (!host)
      throw errors.invalidInput(
        `A database of ${orm.em.getDriver().constructor.name} cannot be copied for a worker.`,
        'Set `databasePerWorker: false`, and run one worker with no `databaseSuffix`.',
      );
    cleanups.push(host.close);

    const slot = (number: number): string => suffixOf({ ...owner, worker: String(number) });
    // A process id differs in each run, so its copy would never be reused. Such a worker takes the lowest free number.
    const suffixFor = owner.worker === String(process.pid) ? slot : numbered(suffixOf(owner));
    const { name, mark, release } = await claimName(host, suffixFor);
    let kept = false;
    // The next spec file would skip a copy that still has a connection or has no mark, so such a copy is dropped.
    cleanups.push(release, async () => {
      if (isKept('database', name)) return;
      const isReusable = async () => (host.endsConnections ? host.ifAvailable(name) : isCopy(await host.markOf(name)));
      if (!kept || !(await isReusable())) await host.drop(name);
    });

    const toKeep = owner.worker !== undefined;
    const copier = new Copier(orm, host, by);
    if (!toKeep || !(await copier.reuse(name, mark))) {
      const suffixes = [TEMPLATE_SUFFIX, ...Array.from({ length: MOST_WORKERS }, (_, number) => slot(number))];
      const ofThisRun = new Set([name, ...suffixes.map(suffix => host.nameFor(suffix))]);
      await dropOldCopies(host, each => ofThisRun.has(each));
      await copier.make(name, toKeep);
    }
    kept = toKeep;
    this.stay = () => copier.stayOn(name);
  }
}

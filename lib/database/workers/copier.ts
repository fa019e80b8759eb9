import { nextTurn } from '../../support/clock.js';
import { catalogStateOf, stateOf } from '../catalog/state.js';
import { cleanUp } from '../../orm/base/cleanup.js';
import type { MikroORM } from '../../orm/base/core.js';
import { connectionsOf } from '../../orm/base/connections.js';
import { dropJournal } from '../reset/journal.js';
import { dropEverything, dropStatements } from '../schema/drop-all.js';
import { claimName, numbered } from './claims.js';
import type { Host } from './dialect.js';
import { markWith, ownerOf, sealIn, type Seal } from './seal.js';
import { digestOf } from '../catalog/inventory.js';
import { withLock } from './locks.js';
import { isCopy, type Mark } from '../schema/mark.js';
import { ensureNoDrift } from '../schema/migrated-schema.js';
import { fingerprintOfMigrationsInRun, planMigration } from '../schema/migrator.js';
import { fingerprintOf, writeMark } from '../schema/ownership.js';
import { openDatabase, prepareSchema, type Build } from '../schema/schema.js';
import { ensureArrived } from '../location/side-connection.js';
import { sharersOf } from '../location/sharing.js';
import type { Query } from '../../sql/query.js';
import { runTogether } from '../schema/run-together.js';
import { connectOnly } from '../location/location.js';

export const TEMPLATE_SUFFIX = 'template';

/** Points an ORM at a database, and checks that each connection is on it. */
export async function moveTo(orm: MikroORM, dbName: string): Promise<void> {
  await orm.reconnect({ dbName });
  for (const connection of connectionsOf(orm.em))
    await ensureArrived(orm, ((sql, params) => connection.execute(sql, params, 'all')) as Query, dbName);
}

/** Makes copies of a configured database, and tells whether one that was kept can be reused. */
export class Copier {
  private readonly configured: string;
  private readonly orms: readonly MikroORM[];
  /** An incomplete copy gets no seal, so the next spec file copies again. */
  private isComplete = true;
  /** A copy is sealed with the migrations as they are now, and not as an earlier spec file found them. */
  private isMaking = false;
  private migrations: Promise<string> | undefined;
  private entities: Promise<string> | undefined;

  constructor(
    private readonly orm: MikroORM,
    private readonly host: Host,
    private readonly build: Build,
  ) {
    this.configured = orm.config.get('dbName') ?? '';
    this.orms = sharersOf(orm);
  }

  /** Moves the ORM from the configured database to the kept copy, if neither has changed. It takes no lock on the former. */
  async reuse(name: string, mark: Mark | undefined): Promise<boolean> {
    const seal = sealIn(mark);
    if (!seal) return false;
    if (await this.isUntouched(seal)) await moveTo(this.orm, name);
    else if (!(await this.moveIfSame(name, seal))) return false;
    await this.rewind(name, seal);
    return true;
  }

  /** As `reuse`, for an ORM that is still on the copy. A lock there shows that the last spec file left something open. */
  async stayOn(name: string): Promise<boolean> {
    const { orm, host } = this;
    if (!host.history) return false;
    const seal = sealIn(await host.markOf(name));
    if (!seal || !(await this.isUntouched(seal)) || (await host.history.hasLocks(name))) return false;
    if (orm.config.get('dbName') !== name || !(await orm.isConnected())) return false;
    await this.rewind(name, seal);
    return true;
  }

  private async rewind(name: string, { counters }: Seal): Promise<void> {
    const { host } = this;
    await host.rewind?.(this.migrates ? host.nameFor(TEMPLATE_SUFFIX) : host.source, name, counters);
  }

  /** Whether the code is as it was, and nothing has been committed since the databases were last read. */
  private async isUntouched({ code, checked }: Seal): Promise<boolean> {
    return (await this.host.history?.isQuietSince(checked)) === true && code === (await this.code());
  }

  /** Reads both databases. If they match the seal, the ORM stays on the copy, and the seal gets the time of this check. */
  private async moveIfSame(name: string, seal: Seal): Promise<boolean> {
    const { orm, host } = this;
    const checked = await host.history?.now();
    // Another worker may be building the configured database right now.
    const [origin] = await Promise.allSettled([this.origin()]);
    if (origin.status === 'rejected' || origin.value !== seal.origin) return false;
    await host.ensureCopyable?.();
    await moveTo(orm, name);
    if (seal.state !== (await stateOf(orm.em)).whole) return false;
    if (checked) await writeMark(orm.em, markWith({ ...seal, code: await this.code(), checked }));
    return true;
  }

  /** Prepares the configured database or the template, copies it, and moves the ORM to the copy. */
  async make(name: string, toKeep: boolean): Promise<void> {
    const { orm, host } = this;
    [this.isMaking, this.migrations] = [true, undefined];
    // Connections to the source keep PostgreSQL from using it as a template, for this worker and for the others.
    await this.disconnect();
    const origin = await withLock(host.tryLock, host.source, async () => {
      // MikroORM would create a missing database with the application's connection hooks.
      await connectOnly(orm.em, () => orm.reconnect({ dbName: this.configured }));
      await openDatabase(orm);
      await this.connect(this.configured, orm);
      await host.ensureCopyable?.();
      if (!this.migrates) for (const each of this.orms) await prepareSchema(each, this.build);
      const before = await this.origin();
      await (this.migrates ? this.copyTemplate(name) : this.copy(host.source, name));
      return before;
    });
    await this.connect(this.configured, orm);
    await moveTo(orm, name);
    if (this.build === 'migrations') await ensureNoDrift(orm, host.source);
    if (toKeep && origin) await this.seal(origin);
  }

  /** A template is a copy of the configured database, emptied and migrated. So it has the extensions and settings of that. */
  private async copyTemplate(name: string): Promise<void> {
    const { host } = this;
    const origin = digestOf([await this.migrationsFingerprint(), await catalogStateOf(this.orm.em)]);
    const template = await claimName(host, numbered(TEMPLATE_SUFFIX));
    try {
      const seal = sealIn(template.mark);
      if (seal?.origin === origin) await this.connect(template.name);
      if (seal?.origin !== origin || seal.state !== (await this.templateState())) {
        await this.buildTemplate(template.name);
        await this.seal(origin, await this.templateState());
      }
      await this.copy(template.name, name);
    } finally {
      for (const each of this.orms) each.config.set('dbName', this.configured);
      // A template without a mark would never be found again, so it is dropped.
      const dropUnmarked = async (): Promise<void> => {
        if (!isCopy(await host.markOf(template.name))) await host.drop(template.name);
      };
      await cleanUp([() => this.disconnect(), dropUnmarked, template.release]);
    }
  }

  /** Falls back to the catalog if some rows cannot be read. Tests never run on a template, so they change no rows. */
  private async templateState(): Promise<string> {
    const state = await stateOf(this.orm.em);
    return state.whole ?? state.catalog;
  }

  private async buildTemplate(template: string): Promise<void> {
    const { em } = this.orm;
    const migrate = planMigration(this.orm, this.build === 'migrate' ? 'migrate' : 'migrations');
    await this.connect(this.configured);
    const drops = this.host.listsDropsInSource ? await dropStatements(em) : undefined;
    await this.copy(this.host.source, template);
    await this.connect(template);
    await (drops ? runTogether(em, drops) : dropEverything(em));
    await dropJournal(em);
    await migrate();
    // Migrations may leave a role or a search path on their connection.
    await this.connect(template);
  }

  /** The ORM must be on `from`. All ORMs are closed afterwards. */
  private async copy(from: string, name: string): Promise<void> {
    await this.disconnect(this.orm);
    await this.host.drop(name);
    if (!(await this.host.copy(from, name))) this.isComplete = false;
    await this.orm.close(true);
  }

  private async seal(origin: string, known?: string): Promise<void> {
    const { em } = this.orm;
    const state = known ?? (await stateOf(em)).whole;
    if (!state || !this.isComplete) return;
    const [owner, time, counters] = [
      ownerOf(this.host.source),
      String(Date.now()),
      (await this.host.counters?.()) ?? '',
    ];
    await writeMark(em, markWith({ owner, time, origin, state, counters, code: '', checked: '' }));
  }

  /** A digest of all that decides what a copy holds, and of the entities that were checked against it. */
  private async origin(): Promise<string | undefined> {
    // The fingerprint is computed while the queries are under way.
    const [contents, entities] = await Promise.all([this.contents(), this.entitiesFingerprint()]);
    return contents && digestOf([this.build, entities, contents]);
  }

  private async code(): Promise<string> {
    return digestOf([
      this.build,
      await this.entitiesFingerprint(),
      this.migrates ? await this.migrationsFingerprint() : '',
    ]);
  }

  private entitiesFingerprint(): Promise<string> {
    const isCompared = this.build !== 'existing' && this.build !== 'migrate';
    return (this.entities ??= nextTurn().then(() => (isCompared ? fingerprintOf(this.orm) : '')));
  }

  private async contents(): Promise<string | undefined> {
    const { em } = this.orm;
    if (this.migrates) return (await catalogStateOf(em)) + (await this.migrationsFingerprint());
    const state = (await stateOf(em)).whole;
    return state && state + ((await this.host.counters?.()) ?? '');
  }

  private get migrates(): boolean {
    return this.build === 'migrations' || this.build === 'migrate';
  }

  private migrationsFingerprint(): Promise<string> {
    return (this.migrations ??= fingerprintOfMigrationsInRun(this.orm, this.isMaking));
  }

  private async connect(dbName: string, except?: MikroORM): Promise<void> {
    for (const each of this.orms)
      if (each !== except) await (dbName === this.configured ? each.reconnect({ dbName }) : moveTo(each, dbName));
  }

  private async disconnect(except?: MikroORM): Promise<void> {
    await Promise.all(this.orms.filter(each => each !== except).map(each => each.close(true)));
  }
}

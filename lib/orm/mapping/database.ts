import type { References } from '../../engine/model/references.js';
import type { Catalog, Model } from '../../engine/model/model.js';
import { errors } from '../../errors.js';
import { isObject, remember } from '../../support/values.js';
import { allMetadataOf, core, type EntityManager, type EntityMetadata, type MikroORM } from '../base/core.js';
import { EntityModel } from './entity-model.js';
import type { Generators } from './generators.js';

/** One ORM that `setup` bound. */
export class Database {
  /** The test's EntityManager. */
  em: EntityManager;
  /** A fork that never holds entities. */
  readonly utility: EntityManager;
  readonly models: readonly EntityModel[];
  generators: Generators = new Map();
  references: References | undefined;
  private readonly byClass = new Map<unknown, EntityModel>();

  constructor(
    readonly orm: MikroORM,
    /** False under `setup({ entities })`, which has metadata and nothing else. */
    readonly connected: boolean,
  ) {
    this.em = this.fork();
    this.utility = this.fork();
    this.models = allMetadataOf(orm.em)
      .filter(meta => !isGenerated(meta))
      .map(meta => this.modelOf(meta));
  }

  /** Builds a minimal MikroORM around an EntityManager, which is all that a Seeder has. Writes go through `em`. */
  static around(em: EntityManager): Database {
    const orm = Object.create(core.MikroORM.prototype) as MikroORM;
    Object.assign(orm, { em, config: em.config, driver: em.getDriver(), getMetadata: () => em.getMetadata() });
    return Object.assign(new Database(orm, true), em.global ? {} : { em });
  }

  fork(): EntityManager {
    return this.orm.em.fork({ disableContextResolution: true });
  }

  /** Clears the identity maps and the result cache, before the rows are rolled back or deleted. */
  async forgetEntities(): Promise<void> {
    this.em = this.fork();
    this.orm.em.getUnitOfWork(false).clear();
    await this.orm.config.getResultCacheAdapter().clear();
  }

  modelOf(meta: EntityMetadata): EntityModel {
    return remember(this.byClass, meta.class, () => new EntityModel(meta, this));
  }

  /**
   * The EntityManager to write through: `preferred` if it is of this ORM, else the request context's, else the test's.
   */
  manager(preferred?: object): EntityManager | undefined {
    const chosen = (preferred as EntityManager | undefined)?.getContext(false);
    if (chosen && (chosen.config === this.orm.config || this.sharesEntitiesWith(chosen))) return chosen;
    if (!this.connected) return undefined;
    const ambient = this.orm.em.getContext(false);
    return ambient !== this.orm.em && ambient.config === this.orm.config ? ambient : this.em;
  }

  private sharesEntitiesWith(em: EntityManager): boolean {
    return this.models.some(
      ({ meta, isEntity }) => isEntity && !meta.abstract && em.getMetadata().find(meta.class)?.class === meta.class,
    );
  }
}

/** Metadata that MikroORM generated itself: implicit pivot tables, and unions of polymorphic embeddables. */
function isGenerated(meta: EntityMetadata): boolean {
  const table = meta.schema && meta.className.includes('.') ? `${meta.schema}.${meta.tableName}` : meta.tableName;
  return Boolean(meta.polymorphs) || (Boolean(meta.pivotTable) && meta.className === table);
}

/** The entities of all bound ORMs. */
export class Databases implements Catalog {
  readonly models: readonly EntityModel[];
  private readonly byTarget = new Map<unknown, EntityModel>();

  constructor(readonly all: readonly Database[]) {
    this.models = all.flatMap(database => database.models);
    for (const model of this.models.toReversed()) this.byTarget.set(model.meta.class, model).set(model.name, model);
  }

  find(target: unknown): EntityModel | undefined {
    if (!isObject(target) || !('meta' in target)) return this.byTarget.get(target);
    // Version 6 copies an EntitySchema's metadata, and a class that it generates is only on the copy.
    const meta = target.meta as Partial<EntityMetadata>;
    return this.byTarget.get(meta.class ?? meta.className);
  }

  em(model?: Model, preferred?: object): EntityManager {
    const em = (model instanceof EntityModel ? model.database : this.all[0])?.manager(preferred);
    if (em) return em;
    throw errors.notSetUp(
      'There is no database: `setup({ entities })` serves `build`, `stub` and `attributesFor` only.',
    );
  }

  /** The EntityManager that each ORM would be written through now. */
  managers(preferred?: object): EntityManager[] {
    return this.all.flatMap(database => database.manager(preferred) ?? []);
  }
}

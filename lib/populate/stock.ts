import type { Model, Property } from '../engine/model/model.js';
import type { ResolvedFactory } from '../engine/plan/resolved-factory.js';
import type { EntityManager } from '../orm/base/core.js';
import type { EntityModel } from '../orm/mapping/entity-model.js';
import { printKey, type Key } from './keys.js';
import { countOwnRows, scanRows } from './queries.js';
import { apart } from '../orm/read/stored.js';
import { state } from '../state.js';
import { remember, type Data } from '../support/values.js';
import type { Target } from './targets.js';
import type { TakenValues } from '../engine/random/taken.js';
import type { Slot } from '../engine/plan/slot.js';
import type { Draft } from '../engine/graph/draft.js';
import { Dice } from './chooser.js';
import { parentModelsOf } from './plain-keys.js';

/** A stored row that a foreign key can refer to. */
export interface KnownRow {
  readonly model: EntityModel;
  readonly key: Key;
  /** Its values in the properties of `heldBy`, each as a key. */
  readonly held?: Data;
  /** Its entity, if one is in memory. */
  entity: object | undefined;
}

/** The rows that a relation draws from. It grows as the call writes more. */
export interface Pool {
  readonly models: readonly Model[];
  readonly factory: ResolvedFactory | undefined;
  readonly rows: KnownRow[];
}

/** How many rows of one entity the call asks for, and how many the table had before it. */
interface Quota {
  readonly wanted: number;
  readonly before: number;
  /** Rows that are written or being made. */
  begun: number;
}

/** Keeps track of one `populate` call: the rows that it asks for, has written, and can use as parents. */
export class Stock {
  /** How many rows have been written of each entity. */
  readonly written = new Map<Model, number>();
  readonly quotas = new Map<Model, Quota>();
  /** The combinations of parents that are in use, by the name of their unique constraint. */
  readonly taken = new Map<string, TakenValues>();
  /** The properties that are set last, so that no child can copy their values. */
  readonly postponed = new Set<Property>();
  /** The guessed references of the current chunk that asked for a new row. If it fails, one without a key caused that. */
  readonly asked: { slot: Slot; draft?: Draft }[] = [];
  readonly dice = new Dice(state.random);
  private readonly made = new Map<ResolvedFactory, KnownRow[]>();
  private readonly pools: Pool[] = [];
  private readonly managers = new Map<object, EntityManager>();
  private readonly referred = new Map<Model, boolean>();

  constructor(
    readonly targets: readonly Target[],
    /** The references that only their names suggest, and that the call cannot honour. They are filled as other columns. */
    readonly dropped: Set<Property | undefined>,
  ) {}

  async open(): Promise<void> {
    for (const model of new Set(this.targets.map(target => target.model))) {
      const wanted = this.targets.reduce((sum, target) => sum + (target.model === model ? target.count : 0), 0);
      this.quotas.set(model, { wanted, before: await countOwnRows(this.em(model), model), begun: 0 });
    }
  }

  /** A fork, so that the caller's EntityManager holds no entity whose relations are later set by a native update. */
  em(model: EntityModel): EntityManager {
    return remember(this.managers, model.database, () => apart(state.catalog?.em(model) as EntityManager));
  }

  quota(model: Model): Quota {
    return this.quotas.get(model) as Quota;
  }

  private quotasOf(models: readonly Model[]): Quota[] {
    return [...this.quotas].flatMap(([model, quota]) => (models.some(each => model.is(each)) ? [quota] : []));
  }

  isCounted(models: readonly Model[]): boolean {
    return this.quotasOf(models).length > 0;
  }

  asksFor(models: readonly Model[]): boolean {
    return this.quotasOf(models).some(({ wanted }) => wanted > 0);
  }

  /** Whether the call has yet to make some of the rows that it asks for of these entities. */
  expects(models: readonly Model[]): boolean {
    return this.quotasOf(models).some(({ begun, wanted }) => begun < wanted);
  }

  /** How many rows of these entities a relation can have to draw from. */
  mostRowsOf(models: readonly Model[]): number {
    const quotas = this.quotasOf(models);
    const sum = (field: 'wanted' | 'before'): number => quotas.reduce((all, quota) => all + quota[field], 0);
    return quotas.length === 0 ? Infinity : sum('wanted') || sum('before');
  }

  /** The possible parents: the call's own rows of these entities if it asks for any, and else all stored rows. */
  async pool(models: readonly Model[], preferred?: ResolvedFactory): Promise<Pool> {
    const factory = this.targets.find(target => target.factory === preferred && target.count > 0)?.factory;
    const hasModels = (pool: Pool): boolean =>
      pool.models.length === models.length && pool.models.every((model, i) => model === models[i]);
    const known = this.pools.find(pool => pool.factory === factory && hasModels(pool));
    if (known) return known;
    const isOfCall = this.asksFor(models);
    const pool: Pool = { models, factory, rows: isOfCall ? this.madeOf(models, factory) : [] };
    for (const each of isOfCall ? [] : (models as EntityModel[]))
      await scanRows(this.em(each), each, [], row => pool.rows.push(row));
    this.pools.push(pool);
    return pool;
  }

  madeOf(models: readonly Model[], only?: ResolvedFactory): KnownRow[] {
    return [...this.made].flatMap(([factory, rows]) => (fits(factory, models, only) ? rows : []));
  }

  /** Whether the entity is the target of a relation or owns a many-to-many. Only such rows are kept in memory. */
  isReferred(model: Model): boolean {
    const refersToIt = (other: Model): boolean =>
      [...other.properties.values()].some(property => {
        const { owning, toMany, targets = [] } = property.relation ?? {};
        return (owning && toMany ? [other, ...targets] : parentModelsOf(other, property)).some(each => model.is(each));
      });
    return remember(this.referred, model, () => state.catalog?.models.some(refersToIt) === true);
  }

  add(factory: ResolvedFactory, count: number, rows: readonly KnownRow[]): void {
    this.written.set(factory.model, (this.written.get(factory.model) ?? 0) + count);
    const lists = this.pools.flatMap(pool => (fits(factory, pool.models, pool.factory) ? [pool.rows] : []));
    for (const list of [remember(this.made, factory, (): KnownRow[] => []), ...lists])
      for (const row of rows) list.push(row);
  }

  /** Counts the rows that hooks, constructors and triggers added as the call's own. Returns whether there are any. */
  async adoptExtraRows({ model, factory }: Target): Promise<boolean> {
    const quota = this.quota(model);
    const extra = (await countOwnRows(this.em(model), model)) - quota.before - (this.written.get(model) ?? 0);
    if (extra === 0) return false;
    const own = new Set(this.madeOf([model]).map(({ key }) => printKey(key)));
    const others: KnownRow[] = [];
    await scanRows(this.em(model), model, [], row => {
      if (row.model === model && !own.has(printKey(row.key))) others.push(row);
    });
    quota.begun += extra;
    this.add(factory, extra, extra > 0 ? others.slice(-extra) : []);
    return true;
  }
}

function fits(factory: ResolvedFactory, models: readonly Model[], only: ResolvedFactory | undefined): boolean {
  return only ? factory.definition === only.definition : models.some(model => factory.model.is(model));
}

import { OMITTED } from '../definition/markers.js';
import type { Draft } from '../engine/graph/draft.js';
import type { Director } from '../engine/graph/run.js';
import { Suspension } from '../engine/graph/states.js';
import { referredBy, REQUIRED_KEY } from '../engine/model/references.js';
import type { Model } from '../engine/model/model.js';
import type { Plan } from '../engine/plan/plan.js';
import type { ResolvedFactory } from '../engine/plan/resolved-factory.js';
import type { Slot } from '../engine/plan/slot.js';
import { errors, locate } from '../errors.js';
import type { EntityModel } from '../orm/mapping/entity-model.js';
import { keyOf, type Key } from './keys.js';
import { after, inOrder, type Eventually, type Pending } from '../support/eventually.js';
import { groupBy, remember } from '../support/values.js';
import type { Postponed } from './circles.js';
import { isGuessed } from './order.js';
import { Handles } from './handles.js';
import { heldValues } from './held.js';
import { layoutFor, type Layout, type ParentRelation } from './layout.js';
import { drawParents, parentKeys, setParent } from './parents.js';
import { isInside, rowFromAbove, setKey, settleKnownKeys } from './plain-keys.js';
import type { KnownRow, Stock } from './stock.js';

/** Gives each object of a `populate` call existing parents and varied values, and counts it against its quota. */
export class PopulationDirector implements Director {
  readonly handles: Handles;
  readonly fillers = new Set<unknown>();
  readonly timestamps = new Set<unknown>();
  /** The parents, by property, that each top-level object of the next chunk must get. Set for pivot entities. */
  preset: readonly Readonly<Record<string, KnownRow>>[] | undefined;
  /** The relations whose target table is filled later. */
  readonly postponed = new Map<ParentRelation, Postponed>();
  private readonly layouts = new Map<Plan, Layout>();
  /** The first object of each entity in the current chunk, which is in no pool before the chunk is saved. */
  private readonly fresh = new Map<Model, Draft>();
  /** Objects of the current chunk whose parents may still change, with the parent keys that are counted for them. */
  private readonly unsettled = new Map<Draft, readonly Key[]>();
  /** The objects of the current chunk. */
  private readonly drafts: Draft[] = [];

  constructor(private readonly stock: Stock) {
    this.handles = new Handles(stock);
  }

  prepare(draft: Draft): Pending {
    const layout = this.layouts.get(draft.plan);
    if (!layout) return this.addLayout(draft).then(() => this.prepare(draft));
    const { dropped } = this.stock;
    for (const slot of dropped.size > 0 ? draft.plan.mapped : [])
      if (dropped.has(slot.property) && draft.sources.bySlot[slot.index] === REQUIRED_KEY)
        draft.ownSources.place(slot, slot.property?.filler);
    for (const link of layout.links)
      if (link.pool.rows.length === 0 && draft.saving) this.postpone(draft, link, layout);
    return this.direct(draft, layout);
  }

  private direct(draft: Draft, layout: Layout): Pending {
    try {
      settleKnownKeys(draft, layout.links);
    } catch (error) {
      if (error instanceof Suspension) return error.until.then(() => this.direct(draft, layout));
      throw error;
    }
    if (draft.saving) this.drafts.push(draft);
    if (draft.parent) this.admit(draft);
    for (const slot of layout.counted) {
      const isSet = draft.sources.bySlot[slot.index] !== undefined && draft.values[slot.index] === undefined;
      if (isSet) draft.ownSources.place(slot, OMITTED);
      if (isSet && slot.relation?.toMany) draft.values[slot.index] = [];
    }
    for (const { slot, share, value } of layout.varied) {
      if (draft.sources.bySlot[slot.index] !== undefined && !draft.isFilled(slot)) continue;
      if (share === 1 || this.stock.dice.fraction() < share)
        draft.ownSources.place(slot, typeof value === 'function' ? value(this.stock.dice.fraction()) : value);
    }
    if (layout.links.length === 0) return undefined;
    const preset = draft.parent ? undefined : this.preset?.[draft.index];
    if (!preset && !draft.parent) return this.relate(draft, layout);
    const parents = layout.links.map(link => (preset ? preset[link.slot.key] : rowFromAbove(draft, link)));
    const given = this.giveParents(draft, layout, parents);
    return given ? given.then(() => this.relate(draft, layout)) : this.relate(draft, layout);
  }

  private async addLayout(draft: Draft): Promise<void> {
    const layout = await layoutFor(draft, this.stock);
    this.layouts.set(draft.plan, layout);
    for (const { value, isTimestamp } of layout.varied) (isTimestamp ? this.timestamps : this.fillers).add(value);
  }

  /** Notes a relation whose table is filled later. Until then, a required plain reference has a random value. */
  private postpone(draft: Draft, link: ParentRelation, layout: Layout): void {
    const { slot, pool, property, isFree } = link;
    const model = draft.plan.model as EntityModel;
    const source = draft.sources.bySlot[slot.index];
    if (source === REQUIRED_KEY && slot.reference) {
      if (property.primary || !(this.stock.expects(pool.models) || isInside(draft, slot.reference.target))) return;
      draft.ownSources.place(slot, property.filler);
    } else if (source !== undefined || !isFree || !model.isEntity) return;
    else if (!this.stock.expects(pool.models) || pool.models.some(each => model.is(each))) return;
    this.stock.postponed.add(property);
    remember(this.postponed, link, (): Postponed => ({ model, layout, drafts: [], keys: [] })).drafts.push(draft);
  }

  /** Counts an object that an association makes against the quota of its entity. */
  private admit(draft: Draft): void {
    const { model } = draft.plan;
    if (!this.fresh.has(model)) this.fresh.set(model, draft);
    const quota = this.stock.quotas.get(model);
    if (!quota || ++quota.begun <= quota.wanted) return;
    const child = draft.parent?.plan.model.name;
    const error = errors.uniqueExhausted(
      `A ${child} needs a ${model.name}, and none of the ${quota.wanted} that the call asks for is left that fits its keys and unique constraints.`,
      `Raise the count of ${model.name}, or lower that of ${child}.`,
    );
    throw locate(error, draft.site());
  }

  private relate(draft: Draft, layout: Layout): Pending {
    const { chooser } = layout;
    const keys = chooser.isConstrained ? parentKeys(draft, layout) : [];
    const rows = drawParents(draft, layout, keys, this.stock);
    if (chooser.isConstrained) {
      chooser.take(keys);
      if (keys.some((_, i) => !rows[i])) this.unsettled.set(draft, keys);
    }
    return this.giveParents(draft, layout, rows);
  }

  private giveParents(draft: Draft, { links }: Layout, rows: readonly (KnownRow | undefined)[]): Pending {
    return inOrder(links, undefined, link => {
      const row = rows[links.indexOf(link)];
      if (!row) return undefined;
      if (!link.slot.reference) return after(this.valueFor(draft, row, link), parent => setParent(draft, link, parent));
      (draft.memo ??= new Map()).set(referredBy(link.slot.key), row.held);
      return setKey(draft, link.slot, row.key);
    });
  }

  private valueFor(draft: Draft, row: KnownRow, { pool, needsEntity }: ParentRelation): Eventually<object> {
    if (draft.request.form.isRow && !needsEntity)
      return this.handles.rowFor(row, (draft.run.rows ??= new Map<unknown, Model>()), pool);
    return row.entity ?? this.handles.load(row, pool);
  }

  /** Gives a parent to an association that `prepare` could not see, such as one that a closure returns. */
  supply(draft: Draft, slot: Slot, factory: ResolvedFactory): Eventually<object | undefined> {
    if (!factory.model.isEntity) return undefined;
    const layout = this.layouts.get(draft.plan) as Layout;
    const position = layout.links.findIndex(link => link.slot === slot);
    const link = layout.links[position];
    if (!link) return slot.relation ? undefined : this.supplyTransient(draft, factory);

    if (isGuessed(slot) && draft.sources.bySlot[slot.index] === REQUIRED_KEY) this.stock.asked.push({ slot, draft });
    const { chooser } = layout;
    if (link.pool.rows.length === 0)
      return chooser.isLimited(position) || slot.reference ? undefined : this.freshOf(draft, factory.model);
    const [keys, rows] = [parentKeys(draft, layout), [] as KnownRow[]];
    if (!chooser.choose([position], keys, rows)) return undefined;
    this.retake(draft, layout, keys);
    return this.valueFor(draft, rows[position] as KnownRow, link);
  }

  private async supplyTransient(draft: Draft, factory: ResolvedFactory): Promise<object | undefined> {
    const pool = await this.stock.pool([factory.model], factory);
    const row = pool.rows[this.stock.dice.skewed(pool.rows.length)];
    return row ? this.handles.load(row, pool) : this.freshOf(draft, factory.model);
  }

  private freshOf(draft: Draft, model: Model): object | undefined {
    const found = this.fresh.get(model);
    return found?.request.form === draft.request.form ? found.object : undefined;
  }

  /** Counts these parent keys against the unique constraints, in place of those counted for the object before. */
  private retake(draft: Draft, { chooser }: Layout, keys: readonly Key[]): void {
    chooser.take(this.unsettled.get(draft) ?? [], -1);
    chooser.take(keys);
    this.unsettled.set(draft, keys);
  }

  /** Makes the next chunk read the taken combinations again, after hooks or triggers have added rows. */
  forget(): void {
    this.layouts.clear();
    this.stock.taken.clear();
  }

  /** Adds the saved objects of a chunk to the stock. Returns the functions that free their unique values. */
  endChunk(): (() => void)[] {
    const { run } = this.drafts[0] as Draft;
    const modelOf = (object: object): Model | undefined => run.modelOf(object);
    for (const draft of this.unsettled.keys()) {
      const layout = this.layouts.get(draft.plan) as Layout;
      this.retake(draft, layout, parentKeys(draft, layout));
    }
    for (const { drafts, keys } of this.postponed.values())
      for (const { object } of drafts.splice(0)) keys.push(keyOf(object, modelOf));
    let needsClaims = false;
    for (const [plan, made] of groupBy(this.drafts.splice(0), draft => draft.plan)) {
      const model = plan.model as EntityModel;
      if (!model.isEntity) continue;
      const known = ({ object, request }: Draft): KnownRow => ({
        model,
        key: keyOf(object, modelOf),
        held: heldValues(model, object as object, modelOf),
        entity: request.form.isRow ? undefined : object,
      });
      this.stock.add(plan.factory, made.length, this.stock.isReferred(model) ? made.map(known) : []);
      needsClaims ||= this.layouts.get(plan)?.hasSmallUniqueColumn === true || !made[0]?.request.form.isRow;
    }
    this.unsettled.clear();
    this.fresh.clear();
    this.stock.asked.length = 0;
    // A run with undo functions would stay in memory, with all its objects, until the transaction ends.
    const undo = run.undo ?? [];
    if (!needsClaims) run.abandon();
    run.undo = undefined;
    return undo;
  }
}

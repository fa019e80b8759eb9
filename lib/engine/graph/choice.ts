import { errors } from '../../errors.js';
import { SmallUniqueFiller, WideUniqueFiller, type UniqueGroup } from '../model/constraints.js';
import type { Slot } from '../plan/slot.js';
import { claim, isTaken, printsOf, type Holder } from './claims.js';
import type { Draft } from './draft.js';
import { poolAhead } from './pools.js';
import { disagreeing, sharedKeysOn, sharedValue } from './shared-keys.js';
import { unlessCircular } from '../../values/circular.js';

/** The values that a slot may take: those of its column, or the objects of a pool. */
type Options = SmallUniqueFiller | readonly object[];

/** Chooses a value for a slot that meets the unique and shared-key constraints, and for the slots in those too. */
export function choose(draft: Draft, slot: Slot, options: Options): unknown {
  if (!draft.memo?.has(slot)) new Choice(draft, slot, options).make();
  return draft.memo?.get(slot);
}

/** The holders to avoid in each attempt. When no value is free, the next attempt avoids fewer. */
const WHEN_SAVING: readonly Holder[][] = [
  ['saved', 'built', 'listed', 'stored'],
  ['saved', 'listed', 'stored'],
  ['saved', 'stored'],
];
const OTHERWISE: readonly Holder[][] = [
  ['saved', 'built', 'listed'],
  ['saved', 'built'],
];

const sizeOf = (options: Options): number => (options instanceof SmallUniqueFiller ? options.size : options.length);

class Choice {
  private readonly open = new Map<Slot, Options>();
  private readonly groups = new Set<UniqueGroup>();
  private readonly trial = new Map<Slot, unknown>();
  private readonly counters = new Map<Slot, string>();

  constructor(
    private readonly draft: Draft,
    slot: Slot,
    options: Options,
  ) {
    this.open.set(slot, options);
    // The loop also visits the slots that it adds.
    for (const each of this.open.keys()) this.addTiedTo(each);
    // A closure that was evaluated meanwhile may have given some of the slots a value.
    for (const each of this.open.keys()) if (each !== slot && !this.isUndecided(each)) this.open.delete(each);
  }

  make(): void {
    const { draft } = this;
    const slots = [...this.open].sort(([, a], [, b]) => sizeOf(a) - sizeOf(b));
    const starts = slots.map(([slot, options]) => this.startOf(slot, options));
    const avoiding = (holders: Holder[]): boolean => this.search(slots, starts, holders);
    if (!(draft.saving ? WHEN_SAVING : OTHERWISE).some(avoiding)) {
      const hasColumn = slots.some(([, options]) => options instanceof SmallUniqueFiller);
      const isOnlyStored = draft.run.env.stored !== undefined && avoiding(['saved']);
      const agrees = isOnlyStored || avoiding([]);
      const fix = hasColumn ? 'or widen the column' : 'give `reuse` more entities, or override the relation';
      if (agrees && hasColumn && !isOnlyStored) throw this.exhausted(fix);
      // The database decides on a used-up pool, since rows may have been deleted and an index may be partial.
      if (agrees) draft.exhausted = this.exhausted(fix);
      // No options agree on a shared key. `checkConstraints` reports that once the object has its attributes.
      else for (const [slot, options] of slots) this.trial.set(slot, this.optionAt(options, 0));
    }
    for (const [slot, value] of this.trial) (draft.memo ??= new Map()).set(slot, value);
    claim(draft, this.valueOf);
  }

  private addTiedTo(slot: Slot): void {
    const { draft } = this;
    for (const { paths } of sharedKeysOn(draft, slot))
      for (const { property } of paths) this.add(draft.plan.slot(property));
    const isWide = (key: string): boolean =>
      draft.sources.bySlot[draft.plan.slot(key).index] instanceof WideUniqueFiller;
    for (const group of draft.plan.model.constraints?.unique ?? []) {
      // A group cannot collide if one of its members never repeats a value.
      if (!group.keys.includes(slot.key) || group.keys.some(isWide)) continue;
      this.groups.add(group);
      for (const key of group.keys) this.add(draft.plan.slot(key));
    }
  }

  private isUndecided(slot: Slot): boolean {
    return this.draft.values[slot.index] === undefined && !this.draft.memo?.has(slot);
  }

  private add(slot: Slot): void {
    const { draft } = this;
    if (this.open.has(slot) || !this.isUndecided(slot)) return;
    const source = draft.sources.bySlot[slot.index];
    const pool = poolAhead(draft, slot);
    if (pool) this.open.set(slot, pool);
    // A slot that shares a column gets its value from the slots that are chosen here.
    else if (sharedKeysOn(draft, slot).length > 0) return;
    else if (source instanceof SmallUniqueFiller) this.open.set(slot, source);
    else if (source !== undefined && !(slot.relation && draft.request.form.leavesOut(draft, slot))) {
      unlessCircular(() => draft.read(slot));
      draft.run.env.keyGuards.lift();
    }
  }

  private readonly valueOf = (slot: Slot): unknown => {
    const { draft, trial } = this;
    if (this.open.has(slot)) return trial.get(slot);
    const value = draft.memo?.get(slot) ?? draft.values[slot.index];
    if (value !== undefined) return value;
    const followed = sharedKeysOn(draft, slot).find(({ paths }) =>
      paths.some(({ property, rest }) => property === slot.key && rest.length === 0),
    );
    return followed && sharedValue(draft, followed, trial);
  };

  /** Where the search starts: at random in a pool, and for a column at a counter per value of the other members. */
  private startOf(slot: Slot, options: Options): number {
    const { draft } = this;
    const { random, unique } = draft.run.env;
    if (!(options instanceof SmallUniqueFiller)) return random.between([0, options.length - 1]);
    const group = [...this.groups].find(({ keys }) => keys.includes(slot.key));
    const others = group && printsOf(draft, group.keys, this.valueOf);
    const scope = JSON.stringify([group?.name, slot.key, others]);
    this.counters.set(slot, scope);
    return unique.count(scope, () => 0);
  }

  private optionAt(options: Options, position: number): unknown {
    const serial = position % sizeOf(options);
    return options instanceof SmallUniqueFiller ? options.at(serial, this.draft.run.env.random.faker) : options[serial];
  }

  private search(slots: readonly [Slot, Options][], starts: readonly number[], holders: Holder[]): boolean {
    const depth = this.trial.size;
    const next = slots[depth];
    if (!next) return true;
    const [slot, options] = next;
    for (let i = 0; i < sizeOf(options); i++) {
      this.trial.set(slot, this.optionAt(options, (starts[depth] ?? 0) + i));
      if (!this.isAllowed(slot, holders) || !this.search(slots, starts, holders)) continue;
      // The next object need not go through the stored values again.
      const { stored, unique } = this.draft.run.env;
      const counter = stored && this.counters.get(slot);
      if (counter) unique.resume(counter, (starts[depth] ?? 0) + i + 1);
      return true;
    }
    this.trial.delete(slot);
    return false;
  }

  private isAllowed(slot: Slot, holders: Holder[]): boolean {
    const { draft } = this;
    if (sharedKeysOn(draft, slot).some(shared => disagreeing(draft, shared, this.trial))) return false;
    const open = [...this.open.keys()].map(({ key }) => key);
    return ![...this.groups].some(group => isTaken(draft, group, this.valueOf, open, holders));
  }

  private exhausted(fix: string): Error {
    const names = [...this.groups].map(group => group.name).join(' and ');
    const size = [...this.open.values()].reduce((product, options) => product * sizeOf(options), 1);
    const taken = size === 1 ? 'the one value that fits is' : `all ${size} values that fit are`;
    return errors.uniqueExhausted(`${names} must be unique, and ${taken} taken.`, `Make fewer, ${fix}.`);
  }
}

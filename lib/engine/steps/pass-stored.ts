/** Keeps a new object from repeating the unique values of stored rows, in calls that have `env.stored`. */
import { Marker } from '../../definition/markers.js';
import { NamedSequence, Sequence } from '../../definition/sequences.js';
import { errors } from '../../errors.js';
import { after, inOrder, type Eventually, type Pending } from '../../support/eventually.js';
import { isObject } from '../../support/values.js';
import { Draft } from '../graph/draft.js';
import type { StoredRows, StoredTable, StoredValues } from '../graph/stored-rows.js';
import { Slot } from '../plan/slot.js';
import { settle } from '../values/slot-value.js';

/** An attribute that gives the same value this many times in a row is treated as a constant. */
const MOST_REPEATS = 200;

/** Reads the columns in which the object must not repeat a stored row. */
export function readStored(draft: Draft, stored: StoredRows): Pending {
  const opening = stored.open(draft);
  if (opening instanceof Promise) return opening.then(() => readStored(draft, stored));
  const known = stored.of(draft);
  if (!known) return undefined;
  // `f.n` starts after the row count. The values that come of it are still checked against the stored ones.
  if (draft.n <= known.table.rowCount) {
    draft.plan.factory.root.counter.passOver(known.table.rowCount);
    draft.n = draft.plan.factory.root.counter.next();
  }
  const columns = [...sequencesOf(draft, known).map(({ key }) => [key]), ...groupsOf(draft, known)];
  return inOrder(columns, undefined, keys => known.load(draft, keys));
}

/** Evaluates sequences and unique attributes ahead of the others, as often as it takes to get values that are free. */
export function passStored(draft: Draft, stored: StoredRows): Pending {
  const known = stored.of(draft);
  if (!known) return undefined;
  const searchable = (keys: readonly string[]): StoredValues[] => {
    const values = known.values(keys);
    return values && !values.isSpent ? [values] : [];
  };
  const sequences = sequencesOf(draft, known).flatMap(({ key }) => searchable([key]));
  const groups = groupsOf(draft, known).flatMap(searchable);
  const open = draft.sources.order.filter(slot => draft.values[slot.index] === undefined && !slot.structured);
  const pending = inOrder(sequences, draft, passSequence);
  return pending ? pending.then(() => passGroups(draft, groups, open)) : passGroups(draft, groups, open);
}

function sequencesOf({ sources }: Draft, { table }: StoredTable): Slot[] {
  return sources.order.filter(({ index, key, structured }) => {
    const source = sources.bySlot[index];
    return (source instanceof Sequence || source instanceof NamedSequence) && !structured && table.stores(key);
  });
}

/** The unique groups to check. One with a key that the database generates cannot collide. */
function groupsOf({ plan, sources }: Draft, { table }: StoredTable): (readonly string[])[] {
  const isKnown = (slot: Slot | undefined): boolean =>
    slot !== undefined && !(slot.property?.generated && sources.bySlot[slot.index] === undefined);
  return table.unique.filter(keys => keys.every(key => plan.model.properties.has(key) && isKnown(plan.slot(key))));
}

/** Calls `attempt` until it says that it is done, and waits only when it has to. */
function until(attempt: () => Eventually<boolean>): Pending {
  for (;;) {
    const done = attempt();
    if (done instanceof Promise) return untilLater(done, attempt);
    if (done) return undefined;
  }
}

async function untilLater(first: Promise<boolean>, attempt: () => Eventually<boolean>): Promise<void> {
  for (let done = await first; !done;) done = await attempt();
}

/** Advances a sequence past its column's stored values, even if the column is not unique. Stops if it cycles. */
function passSequence(values: StoredValues, draft: Draft): Pending {
  const slot = draft.plan.slot(values.keys[0] as string);
  if (values.repeats || draft.values[slot.index] !== undefined) return undefined;
  let first: string | undefined;
  let tries = 0;
  return until(() =>
    after(settle(slot, draft), () => {
      const clash = values.clash(draft);
      if (clash === undefined) return true;
      if (clash === first || ++tries > values.prints.size) {
        values.repeats = true;
        return true;
      }
      first ??= clash;
      draft.values[slot.index] = undefined;
      return false;
    }),
  );
}

function passGroups(draft: Draft, groups: readonly StoredValues[], open: readonly Slot[]): Pending {
  const slotsOf = ({ keys }: StoredValues): Slot[] => keys.map(key => draft.plan.slot(key));
  const varies = (slot: Slot): boolean => {
    const source = draft.sources.bySlot[slot.index];
    return open.includes(slot) && (typeof source === 'function' || source instanceof Marker);
  };
  const contested = groups.filter(group => slotsOf(group).some(varies));
  if (contested.length === 0) return undefined;
  const members = contested
    .flatMap(slotsOf)
    .filter(slot => !slot.late && draft.sources.bySlot[slot.index] !== undefined);
  const remembered = new Set(draft.memo?.keys());
  const searches = contested.map(values => ({ values, tries: 0, repeats: 0, last: '' }));
  const draws: (() => void)[] = (draft.uniqueDraws = []);

  const isFree = (search: (typeof searches)[number]): boolean => {
    const { values } = search;
    const clash = values.isSpent ? undefined : values.clash(draft);
    if (clash === undefined) return true;
    search.repeats = clash === search.last ? search.repeats + 1 : 0;
    search.last = clash;
    const { size } = values.prints;
    if (search.repeats < MOST_REPEATS && ++search.tries < 1000 + 20 * size) return false;
    // The insert is still tried, since the index may be partial or case-sensitive.
    if (search.repeats < MOST_REPEATS) draft.exhausted = exhausted(draft, values);
    return (values.isSpent = true);
  };
  return until(() =>
    after(inOrder(members, draft, settle), () => {
      if (searches.every(isFree)) return true;
      for (const release of draws.splice(0)) release();
      forget(draft, open, remembered);
      return false;
    }),
  );
}

/** Clears evaluated attributes for another try. Associated entities and the results of `choose` are kept. */
function forget(draft: Draft, slots: readonly Slot[], remembered: ReadonlySet<unknown>): void {
  const isMade = (value: unknown): boolean =>
    value instanceof Draft || (isObject(value) && draft.run.modelOf(value)?.isEntity === true);
  for (const { index } of slots) if (![draft.values[index]].flat().some(isMade)) draft.values[index] = undefined;
  for (const key of draft.memo?.keys() ?? [])
    if (!remembered.has(key) && !(key instanceof Slot)) draft.memo?.delete(key);
  draft.n = draft.plan.factory.root.counter.next();
}

function exhausted({ plan }: Draft, { keys }: StoredValues): Error {
  return errors.uniqueExhausted(
    `${plan.model.name}.${keys.join('+')} must be unique, and the database already has every value that was drawn for it.`,
    'Draw from more values, use a sequence, or delete some rows.',
  );
}

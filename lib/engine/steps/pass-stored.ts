/** Keeps a new object from repeating the unique values of stored rows, in calls that have `env.stored`. */
import { Marker } from '../../definition/markers.js';
import { NamedSequence, Sequence } from '../../definition/sequences.js';
import { errors } from '../../errors.js';
import { after, inOrder, type Pending } from '../../support/eventually.js';
import { isObject } from '../../support/values.js';
import { Draft } from '../graph/draft.js';
import type { StoredTable, StoredValues } from '../graph/stored-rows.js';
import { Slot } from '../plan/slot.js';
import { settle } from '../values/slot-value.js';

/** An attribute that gives the same value this many times in a row is treated as a constant. */
const MOST_REPEATS = 200;

/** Reads the columns in which the object must not repeat a stored row. */
export function readStored(draft: Draft): Pending {
  const opening = draft.run.env.stored?.open(draft);
  if (opening instanceof Promise) return opening.then(() => readStored(draft));
  const known = draft.run.env.stored?.of(draft);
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
export function passStored(draft: Draft): Pending {
  const known = draft.run.env.stored?.of(draft);
  if (!known) return undefined;
  const searchable = (keys: readonly string[]): StoredValues[] => {
    const values = known.values(keys);
    return values && !values.isSpent ? [values] : [];
  };
  const sequences = sequencesOf(draft, known).flatMap(({ key }) => searchable([key]));
  const open = draft.sources.order.filter(slot => draft.values[slot.index] === undefined && !slot.structured);
  const varies = ({ key, index }: Slot, { keys }: StoredValues): boolean => {
    const source = draft.sources.bySlot[index];
    return keys.includes(key) && (typeof source === 'function' || source instanceof Marker);
  };
  const groups = groupsOf(draft, known).flatMap(searchable);
  const contested = groups.filter(group => open.some(slot => varies(slot, group)));
  const pending = inOrder(sequences, draft, passSequence);
  return contested.length > 0 ? (after(pending, () => passGroups(draft, contested, open)) as Pending) : pending;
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

/** Advances a sequence past its column's stored values, even if the column is not unique. Stops if it cycles. */
async function passSequence(values: StoredValues, draft: Draft): Promise<void> {
  const slot = draft.plan.slot(values.keys[0] as string);
  let first: string | undefined;
  for (let tries = 1; !values.repeats && draft.values[slot.index] === undefined; tries++) {
    await settle(slot, draft);
    const clash = values.clash(draft);
    if (clash === undefined) return;
    if (clash === first || tries > values.prints.size) values.repeats = true;
    else draft.values[slot.index] = undefined;
    first ??= clash;
  }
}

async function passGroups(draft: Draft, contested: readonly StoredValues[], open: readonly Slot[]): Promise<void> {
  const members = contested
    .flatMap(({ keys }) => keys.map(key => draft.plan.slot(key)))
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
  for (;;) {
    await inOrder(members, draft, settle);
    if (searches.every(isFree)) return;
    for (const release of draws.splice(0)) release();
    forget(draft, open, remembered);
  }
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

import { partOf, printKey, type Key } from './keys.js';
import { remember } from '../support/values.js';
import type { KnownRow, Pool } from './stock.js';
import type { Print, TakenValues } from '../engine/random/taken.js';
import type { Random } from '../engine/random/random.js';

/** A foreign key. Two that share a column must have the same value in it. */
export interface ForeignKey {
  readonly pool: Pool;
  /** In the order of the key of its target. */
  readonly columns: readonly string[];
  /** Further columns that must have the same value as in the parent, with how to read it there. */
  readonly copied?: ReadonlyMap<string, (parent: KnownRow) => unknown>;
}

/** A unique constraint: at most `room` rows may have the same parents in the links at these positions. */
export interface UniqueLimit {
  readonly links: readonly number[];
  readonly room: number;
  readonly taken: TakenValues;
}

/** The rows of a pool that may still fit, grouped by their values in the shared columns that are already decided. */
interface Candidates {
  seen: number;
  readonly byColumns: Map<string, KnownRow[]>;
}

const SMALL = 2 ** 26;
const SKEWED_TRIES = 3;
/** A prime, so that steps of this size reach every position of a shorter list. */
const STRIDE = 1_000_000_007;

const isSmall = (key: Key): key is number => Number.isInteger(key) && (key as number) >= 0 && (key as number) < SMALL;

/** The print of a combination of parents, if all are known. Numbers take far less memory than strings. */
export function combinationOf(keys: readonly Key[]): Print | undefined {
  if (keys.includes(undefined)) return undefined;
  const [first, second = 0] = keys;
  return keys.length <= 2 && isSmall(first) && isSmall(second) ? second * SMALL + first : printKey(keys);
}

/** Draws the parents of one row after another, so that they agree on shared columns and keep unique constraints. */
export class Chooser {
  readonly isConstrained: boolean;
  private readonly shared: readonly (readonly string[])[];
  private readonly sharesPool: readonly boolean[];
  private readonly candidates = new Map<string, Candidates>();
  private readonly rowsByKey = new Map<Pool, { seen: number; readonly rows: Map<string, KnownRow> }>();
  /** The total size of the pools when a candidate was last dropped because no other parents fitted with it. */
  private prunedAt: number | undefined;
  private isFirst = true;
  private mayRepeat = false;

  constructor(
    private readonly links: readonly ForeignKey[],
    private readonly limits: readonly UniqueLimit[],
    private readonly dice: Dice,
  ) {
    this.shared = links.map(link =>
      allColumns(link).filter(column => links.some(other => other !== link && allColumns(other).includes(column))),
    );
    this.sharesPool = links.map(link => links.some(other => other !== link && other.pool === link.pool));
    this.isConstrained = limits.length > 0 || this.sharesPool.includes(true) || this.shared.flat().length > 0;
  }

  isLimited(link: number): boolean {
    return this.limits.some(({ links }) => links.includes(link)) || this.shared[link]?.length !== 0;
  }

  /** Puts a parent into `rows` and its key into `keys` for each of the `open` links. The other keys are given. */
  choose(open: readonly number[], keys: Key[], rows: KnownRow[], mayRepeat = true): boolean {
    if (this.prunedAt !== undefined && this.prunedAt !== this.poolSizes()) {
      this.candidates.clear();
      this.prunedAt = undefined;
    }
    if (open.some(link => this.links[link]?.pool.rows.length === 0)) return false;
    let found = this.search(open, 0, keys, rows);
    // Two relations get the same parent, as when a user follows themselves, only if nothing else is left.
    if (!found && mayRepeat && open.some(link => this.sharesPool[link])) {
      this.mayRepeat = true;
      found = this.search(open, 0, keys, rows);
      this.mayRepeat = false;
    }
    this.isFirst &&= !found;
    return found;
  }

  /** Whether the unique constraints on a link allow one more row with these parents. */
  hasRoom(link: number, keys: readonly Key[]): boolean {
    return !this.limits.some(limit => limit.links.includes(link) && isFull(limit, keys));
  }

  /** Notes the combinations of a row as used, or with -1 as free again. */
  take(keys: readonly Key[], change = 1): void {
    for (const { links, taken } of this.limits) {
      const combination = combinationOf(links.map(link => keys[link]));
      if (combination !== undefined) taken.add(combination, change);
    }
  }

  private search(open: readonly number[], depth: number, keys: Key[], rows: KnownRow[]): boolean {
    const link = open[depth];
    if (link === undefined) return true;
    const list = this.isLimited(link)
      ? this.candidatesFor(link, open, keys)
      : (this.links[link] as ForeignKey).pool.rows;
    const isUnbound = depth === 0 && this.isLimited(link) && keys.every(key => key === undefined);
    const attempt = (position: number): 'fits' | 'spent' | 'unfit' => {
      const row = (rows[link] = list[position] as KnownRow);
      keys[link] = row.key;
      const broken = this.limits.find(limit => limit.links.includes(link) && isFull(limit, keys));
      if (!broken && !this.repeats(link, keys) && this.search(open, depth + 1, keys, rows)) return 'fits';
      keys[link] = undefined;
      if (broken?.links.length !== 1 && !isUnbound) return 'unfit';
      if (!broken) this.prunedAt = this.poolSizes();
      list[position] = list.at(-1) as KnownRow;
      list.pop();
      return 'spent';
    };

    // The first row of each table takes the first parents, so that some tenant has rows in all of them.
    for (let tries = 0; tries < SKEWED_TRIES && list.length > 0;) {
      const outcome = attempt(this.isFirst && tries === 0 ? 0 : this.dice.skewed(list.length));
      if (outcome === 'fits') return true;
      if (outcome === 'unfit') tries++;
    }
    for (let step = 0, position = this.dice.skewed(list.length); step < list.length; step++) {
      const outcome = attempt((position = (position + STRIDE) % list.length));
      if (outcome === 'fits') return true;
      if (outcome === 'spent') step = -1;
    }
    return false;
  }

  private repeats(link: number, keys: readonly Key[]): boolean {
    if (this.mayRepeat) return false;
    const { pool } = this.links[link] as ForeignKey;
    return this.links.some(
      (other, i) =>
        i !== link && other.pool === pool && keys[i] !== undefined && printKey(keys[i]) === printKey(keys[link]),
    );
  }

  private candidatesFor(link: number, open: readonly number[], keys: readonly Key[]): KnownRow[] {
    const own = this.links[link] as ForeignKey;
    const { pool } = own;
    const decided = (this.shared[link] ?? []).flatMap(column => {
      const value = this.decidedValue(column, keys);
      return value === undefined ? [] : [{ column, value }];
    });
    const kind = `${link} ${open.join()} ${decided.map(({ column }) => column).join()} ${this.mayRepeat}`;
    const candidates = remember(this.candidates, kind, (): Candidates => ({ seen: 0, byColumns: new Map() }));
    for (; candidates.seen < pool.rows.length; candidates.seen++) {
      const row = pool.rows[candidates.seen] as KnownRow;
      const values = printKey(decided.map(({ column }) => valueIn(own, row, column)));
      remember(candidates.byColumns, values, (): KnownRow[] => []).push(row);
    }
    return candidates.byColumns.get(printKey(decided.map(({ value }) => value))) ?? [];
  }

  /** The value that the parents in `keys` give to a column, if any does. */
  private decidedValue(column: string, keys: readonly Key[]): unknown {
    for (const [i, { columns, copied, pool }] of this.links.entries()) {
      if (keys[i] === undefined) continue;
      if (columns.includes(column)) return partOf(keys[i], columns.indexOf(column));
      const row = copied?.has(column) ? this.rowWith(keys[i], pool) : undefined;
      const value = row && copied?.get(column)?.(row);
      if (value !== undefined) return value;
    }
    return undefined;
  }

  private rowWith(key: Key, pool: Pool): KnownRow | undefined {
    const index = remember(this.rowsByKey, pool, () => ({ seen: 0, rows: new Map<string, KnownRow>() }));
    for (const row of pool.rows.slice(index.seen)) index.rows.set(printKey(row.key), row);
    index.seen = pool.rows.length;
    return index.rows.get(printKey(key));
  }

  private poolSizes(): number {
    return this.links.reduce((sum, { pool }) => sum + pool.rows.length, 0);
  }
}

function isFull({ links, room, taken }: UniqueLimit, keys: readonly Key[]): boolean {
  const combination = combinationOf(links.map(link => keys[link]));
  return combination !== undefined && taken.countOf(combination) >= room;
}

const allColumns = ({ columns, copied }: ForeignKey): string[] => [...columns, ...(copied?.keys() ?? [])];

function valueIn({ columns, copied }: ForeignKey, row: KnownRow, column: string): unknown {
  return columns.includes(column) ? partOf(row.key, columns.indexOf(column)) : copied?.get(column)?.(row);
}

/** A random number generator that is faster than Faker's, and is seeded from it. */
export class Dice {
  private state: number;

  constructor(random: Random) {
    this.state = random.between([1, 2 ** 31 - 1]);
  }

  /** From 0 up to, and not including, 1. */
  fraction(): number {
    let mixed = (this.state = (this.state + 0x9e3779b9) | 0);
    mixed = Math.imul(mixed ^ (mixed >>> 16), 0x85ebca6b);
    mixed = Math.imul(mixed ^ (mixed >>> 13), 0xc2b2ae35);
    return ((mixed ^ (mixed >>> 16)) >>> 0) / 2 ** 32;
  }

  /** A position below `size`. The first few come up often, as the oldest customers have the most orders. */
  skewed(size: number): number {
    return Math.floor(this.fraction() ** 2 * size);
  }
}

import { printKey, type Key } from './keys.js';
import { isList, remember } from '../support/values.js';
import type { Dice } from './dice.js';
import type { Known, Pool } from './stock.js';

/** A foreign key. Those of one row that have a column in common must agree on it. */
export interface Link {
  readonly pool: Pool;
  readonly columns: readonly string[];
}

/** How often each combination of parents is in use. */
export type Taken = Map<number | string, number>;

/** Links, by position, whose parents only `room` rows may have in common. */
export interface Limit {
  readonly links: readonly number[];
  readonly room: number;
  readonly taken: Taken;
}

/** A pool's rows that may still fit, by the values that they have in the columns that are decided. */
interface Candidates {
  seen: number;
  readonly byColumns: Map<string, Known[]>;
}

const SMALL = 2 ** 26;
const SKEWED_TRIES = 3;
/** A prime, so that steps of this size reach every position of a shorter list. */
const STRIDE = 1_000_000_007;

const isSmall = (key: Key): key is number => Number.isInteger(key) && (key as number) >= 0 && (key as number) < SMALL;

/** The combination of parents under a limit, if all are known. Numbers take far less memory than strings. */
export function combinationOf(keys: readonly Key[]): number | string | undefined {
  if (keys.includes(undefined)) return undefined;
  const [first, second = 0] = keys;
  return keys.length <= 2 && isSmall(first) && isSmall(second) ? second * SMALL + first : printKey(keys);
}

/** Draws the parents of one row after another, so that they agree on shared columns and keep unique constraints. */
export class Chooser {
  readonly isConstrained: boolean;
  private readonly shared: readonly (readonly string[])[];
  private readonly candidates = new Map<string, Candidates>();
  /** The size of all pools when a row was last given up for want of partners. */
  private prunedAt: number | undefined;
  private isFirst = true;
  private mayRepeat = false;

  constructor(
    private readonly links: readonly Link[],
    private readonly limits: readonly Limit[],
    private readonly dice: Dice,
  ) {
    this.shared = links.map(link =>
      link.columns.filter(column => links.some(other => other !== link && other.columns.includes(column))),
    );
    const pools = new Set(links.map(link => link.pool));
    this.isConstrained =
      limits.length > 0 || pools.size < links.length || this.shared.some(columns => columns.length > 0);
  }

  isLimited(link: number): boolean {
    return this.limits.some(({ links }) => links.includes(link)) || this.shared[link]?.length !== 0;
  }

  /** Puts a parent into `rows` and its key into `keys` for each of the `open` links. The other keys are given. */
  choose(open: readonly number[], keys: Key[], rows: Known[], mayRepeat = true): boolean {
    if (this.prunedAt !== undefined && this.prunedAt !== this.poolSizes()) this.forgetPruning();
    if (open.some(link => this.links[link]?.pool.rows.length === 0)) return false;
    let found = this.search(open, 0, keys, rows);
    // One row is in two relations, as in a user who follows themselves, only when nothing else is left.
    if (!found && mayRepeat && open.some(link => this.twinsOf(link).length > 0)) {
      this.mayRepeat = true;
      found = this.search(open, 0, keys, rows);
      this.mayRepeat = false;
    }
    this.isFirst &&= !found;
    return found;
  }

  /** Notes the combinations of a row as used, or with -1 as free again. */
  take(keys: readonly Key[], change = 1): void {
    for (const { links, taken } of this.limits) {
      const combination = combinationOf(links.map(link => keys[link]));
      if (combination === undefined) continue;
      const count = (taken.get(combination) ?? 0) + change;
      if (count > 0) taken.set(combination, count);
      else taken.delete(combination);
    }
  }

  private search(open: readonly number[], depth: number, keys: Key[], rows: Known[]): boolean {
    const link = open[depth];
    if (link === undefined) return true;
    const list = this.isLimited(link) ? this.candidatesFor(link, open, keys) : (this.links[link] as Link).pool.rows;
    const isUnbound = depth === 0 && this.isLimited(link) && keys.every(key => key === undefined);
    const attempt = (position: number): 'fits' | 'spent' | 'unfit' => {
      const row = (rows[link] = list[position] as Known);
      keys[link] = row.key;
      const broken = this.limits.find(limit => limit.links.includes(link) && isFull(limit, keys));
      if (!broken && !this.repeats(link, keys) && this.search(open, depth + 1, keys, rows)) return 'fits';
      keys[link] = undefined;
      if (broken?.links.length !== 1 && !isUnbound) return 'unfit';
      if (!broken) this.prunedAt = this.poolSizes();
      list[position] = list.at(-1) as Known;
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

  private twinsOf(link: number): number[] {
    return this.links.flatMap(({ pool }, other) => (other !== link && pool === this.links[link]?.pool ? other : []));
  }

  private repeats(link: number, keys: readonly Key[]): boolean {
    if (this.mayRepeat) return false;
    const { pool } = this.links[link] as Link;
    return this.links.some(
      (other, i) =>
        i !== link && other.pool === pool && keys[i] !== undefined && printKey(keys[i]) === printKey(keys[link]),
    );
  }

  private candidatesFor(link: number, open: readonly number[], keys: readonly Key[]): Known[] {
    const { pool, columns } = this.links[link] as Link;
    const decided = (this.shared[link] ?? []).flatMap(column => {
      const by = this.links.findIndex((other, i) => keys[i] !== undefined && other.columns.includes(column));
      return by < 0
        ? []
        : [{ at: columns.indexOf(column), value: partOf(keys[by], this.links[by]?.columns.indexOf(column) ?? 0) }];
    });
    const kind = `${link} ${open.join()} ${decided.map(({ at }) => at).join()} ${this.mayRepeat}`;
    const candidates = remember(this.candidates, kind, (): Candidates => ({ seen: 0, byColumns: new Map() }));
    for (; candidates.seen < pool.rows.length; candidates.seen++) {
      const row = pool.rows[candidates.seen] as Known;
      remember(candidates.byColumns, printKey(decided.map(({ at }) => partOf(row.key, at))), (): Known[] => []).push(
        row,
      );
    }
    return candidates.byColumns.get(printKey(decided.map(({ value }) => value))) ?? [];
  }

  private poolSizes(): number {
    return this.links.reduce((sum, { pool }) => sum + pool.rows.length, 0);
  }

  private forgetPruning(): void {
    this.candidates.clear();
    this.prunedAt = undefined;
  }
}

function isFull({ links, room, taken }: Limit, keys: readonly Key[]): boolean {
  const combination = combinationOf(links.map(link => keys[link]));
  return combination !== undefined && (taken.get(combination) ?? 0) >= room;
}

function partOf(key: Key, position: number): unknown {
  return isList(key) ? key[position] : key;
}

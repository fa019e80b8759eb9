import type { Faker } from '@faker-js/faker';
import { candidates, farNumbers, hintsOf } from './candidates.js';
import { allows, type Row, type Term, type Value } from './terms.js';
import type { Variable } from './variable.js';

/** A column that the search may choose a value for. */
export interface OpenColumn {
  readonly variable: Variable;
  /** The values to try first. */
  readonly preferred: readonly Value[];
  /** Another value of the kind that it would get without checks. */
  readonly usual: () => Value;
  readonly isUnique: boolean;
  /** Another row has the value, and the column is unique. */
  readonly isTaken: (value: Value) => boolean;
}

/** How many values of each column a round explores. Narrow rounds come first, so that a dead end costs little. */
const WIDTHS = [3, 3, 3, 3, 3, 3, 6, 6, 12, 12, 24, 100, 1000];
const NARROW_ROUNDS = 6;
const TRIES_PER_ROUND = 20_000;
const USUAL_DRAWS = 4;

/** Completes a row so that no condition is false, by a backtracking search. */
export function search(
  conditions: readonly Term[],
  known: Row,
  open: readonly OpenColumn[],
  faker: Faker,
): Row | undefined {
  const row = new Map(known);
  const hints = hintsOf(conditions);
  let tries = 0;
  let round = 0;

  function* valuesFor({ variable, preferred, usual, isUnique }: OpenColumn): Generator<Value> {
    yield* preferred;
    let last: Value;
    for (let i = 0; i < (round === 0 ? USUAL_DRAWS : round % 2); i++) if ((last = usual()) !== undefined) yield last;
    // Candidates are derived from the other columns, and not from this column's last try.
    const others = new Map(row);
    others.delete(variable.key);
    for (const value of candidates(variable, hints, others, last, faker))
      if (variable.choices || variable.fits(value)) yield value;
    if (round >= NARROW_ROUNDS || isUnique) yield* farNumbers(variable, hints, others, faker);
    if (variable.prop.nullable) yield null;
  }

  function complete([next, ...rest]: readonly OpenColumn[], width: number): boolean {
    if (!next) return true;
    const { key } = next.variable;
    const relevant = conditions.filter(({ keys }) => keys.includes(key));
    const followed = new Set<Value>();
    for (const value of valuesFor(next)) {
      if (followed.size >= width || ++tries > TRIES_PER_ROUND) break;
      if (followed.has(value) || next.isTaken(value) || !allows(relevant, row.set(key, value))) continue;
      if (complete(rest, width)) return true;
      followed.add(value);
    }
    row.delete(key);
    return false;
  }

  const found = WIDTHS.some((width, i) => {
    [tries, round] = [0, i];
    // Shuffling lets a column with few solutions be chosen first.
    return complete(round < NARROW_ROUNDS ? open : faker.helpers.shuffle(open), width);
  });
  return found ? row : undefined;
}

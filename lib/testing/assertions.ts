import { distance } from 'fastest-levenshtein';
import { toCount } from '../definition/arguments.js';
import { errors } from '../errors.js';
import { isEntity, unwrap } from '../orm/base/entity-state.js';
import type { Criteria } from '../orm/read/stored.js';
import { state } from '../state.js';
import { isData, isList, mapValues, show, type Data } from '../support/values.js';
import type { RepositoryAssertions } from '../types/testing.js';
import type { FactoryRepository } from './repository.js';
import { mustBeAwaited } from './unawaited.js';
import { isSecretName } from '../support/secrets.js';

const ROWS_COMPARED = 500;
const ROWS_SHOWN = 3;
const COLUMNS_SHOWN = 5;

/** Replaces the entities in a value by their keys. */
function asStored(value: unknown): unknown {
  const entity = unwrap(value);
  if (isEntity(entity)) return state.catalog?.find(entity.constructor)?.keyOf(entity);
  return isData(value) ? mapValues(value, asStored) : isList(value) ? value.map(asStored) : value;
}

export function describeCriteria(where: Criteria): string {
  return where === undefined || (isData(where) && Object.keys(where).length === 0)
    ? ''
    : ` matching ${show(asStored(where), 3)}`;
}

export function assertionsOn(rows: FactoryRepository): RepositoryAssertions<unknown> {
  const expecting =
    (name: string, phrase: string, holds: (actual: number, expected: number) => boolean) =>
    (expected: number, where?: Criteria): Promise<void> =>
      mustBeAwaited(`assert.${name}`, async () => {
        toCount(expected);
        const actual = await rows.count(where);
        if (holds(actual, expected)) return;
        const wanted = `${phrase}${expected} ${rows.model.name} ${expected === 1 ? 'row' : 'rows'}`;
        const problem = `Expected ${wanted}${describeCriteria(where)}, but found ${actual}.`;
        throw errors.notFound(problem, await listNearest(rows, where, actual > 0));
      });
  const exactly = (name: string) => expecting(name, '', (actual, expected) => actual === expected);
  const atLeast = (name: string) => expecting(name, 'at least ', (actual, expected) => actual >= expected);
  return {
    count: exactly('count'),
    countGreaterThanOrEqual: atLeast('countGreaterThanOrEqual'),
    countGreaterThan: expecting('countGreaterThan', 'more than ', (actual, expected) => actual > expected),
    countLessThan: expecting('countLessThan', 'fewer than ', (actual, expected) => actual < expected),
    countLessThanOrEqual: expecting('countLessThanOrEqual', 'at most ', (actual, expected) => actual <= expected),
    empty: where => exactly('empty')(0, where),
    notExists: where => exactly('notExists')(0, where),
    exists: where => atLeast('exists')(1, where),
  };
}

async function listNearest(rows: FactoryRepository, where: Criteria, someMatch: boolean): Promise<string> {
  const properties = [...rows.model.properties.values()];
  const wanted = Object.entries(isData(where) ? (asStored(where) as Data) : {}).filter(([key]) =>
    rows.model.properties.has(key),
  );
  const plain = properties
    .filter(
      ({ relation, embedding, prop }) =>
        !relation && !embedding && !prop.hidden && !prop.lazy && !isSecretName(prop.name),
    )
    .map(({ name }) => name);
  const shown = [
    ...new Set([
      ...properties.filter(({ primary }) => primary).map(({ name }) => name),
      ...wanted.map(([key]) => key),
      ...plain,
    ]),
  ].slice(0, Math.max(COLUMNS_SHOWN, wanted.length + 1));

  const candidates = (await rows.peek(someMatch ? where : {}, { limit: ROWS_COMPARED })).map(row =>
    Object.fromEntries(shown.map(key => [key, asStored((row as Data)[key])])),
  );
  const gapOf = (row: Data): number =>
    wanted.reduce((sum, [key, value]) => {
      const [actual, expected] = [show(row[key]), show(value)];
      return sum + distance(actual, expected) / Math.max(actual.length, expected.length);
    }, 0);
  const nearest = candidates.sort((a, b) => gapOf(a) - gapOf(b)).slice(0, ROWS_SHOWN);
  return nearest.length === 0
    ? 'The table is empty.'
    : `The nearest rows:${nearest.map(row => `\n    ${show(row)}`).join('')}`;
}

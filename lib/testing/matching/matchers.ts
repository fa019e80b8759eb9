/** `toMatchEntity` and `toBePersisted`, for every runner and for chai. */
import { errors } from '../../errors.js';
import { isEntity } from '../../orm/base/entity-state.js';
import type { EntityModel } from '../../orm/mapping/entity-model.js';
import { state } from '../../state.js';
import { flushBatch } from '../../strategies/saving/batch.js';
import { isData, isList, isObject, show } from '../../support/values.js';
import { isPersisted } from '../persistence.js';
import { listed } from '../rows/format.js';
import { mustBeAwaited } from '../unawaited.js';
import { isMatcher, type Pattern } from './equality.js';
import { listPattern } from './lists.js';
import { objectPattern } from './patterns.js';
import { labelOf, modelOf, readCopy, toEntity, toSubject } from './stored-entities.js';

export interface Finding {
  /** Whether the assertion holds without `not`. */
  readonly pass: boolean;
  /** What to say if the assertion fails as it was written. */
  readonly message: string;
  readonly diff?: { readonly actual: unknown; readonly expected: unknown };
}

export async function checkMatch(received: unknown, expected: unknown, call: string): Promise<Finding> {
  await flushBatch();
  const isMany = isList(received);
  const entities = (isMany ? received : [received]).map(each => toSubject(each, call));
  if (!isMatcher(expected) && !(isMany ? isList(expected) : isData(expected) || isEntity(toEntity(expected))))
    throw errors.invalidInput(
      `\`${call}\` was given ${show(expected, 0)} for ${isMany ? 'an array' : 'one entity'}.`,
      isMany ? 'Give an array with an item for each entity.' : 'Give an object of the properties to compare.',
    );
  const copies: object[] = [];
  for (const entity of entities) copies.push(await readCopy(entity));
  const models = [...new Set(copies.map(copy => modelOf(copy) as EntityModel))];
  if (models.length === 0 && isList(expected) && expected.length > 0)
    return { pass: false, message: `expected ${expected.length} to match, but the array has no entities` };

  const patternOf = (item: unknown): Pattern => objectPattern(models, item);
  const pattern = isList(expected) ? listPattern('ordered', expected.map(patternOf)) : patternOf(expected);
  const { misses, ...diff } = await pattern.compare(isMany ? copies : copies[0]);
  const subject = `expected the stored ${listed(copies.map(labelOf)) || 'list'}`;
  return misses === 0
    ? { pass: true, message: `${subject} not to match ${show(diff.actual, 4)}` }
    : { pass: false, message: `${subject} to match`, diff };
}

/** Of a list, every item must have a row, or none if the assertion is negated. */
export async function checkPersisted(received: unknown, negated: boolean, call: string): Promise<Finding> {
  const items = isList(received) ? received : [received];
  if (items.length === 0)
    throw errors.invalidInput(`\`${call}\` was called on an empty array.`, 'Call it on at least one entity.');
  const wrong: string[] = [];
  for (const item of items) {
    const subject = isObject(item) && state.selfSaving.has(item) ? item : toSubject(item, call);
    if ((await isPersisted(subject)) === negated)
      wrong.push(
        isEntity(subject) && (call !== 'persisted' || isList(received))
          ? labelOf(subject)
          : `the ${subject.constructor.name}`,
      );
  }
  const found = `${wrong.length > 1 ? 'each' : 'it'} has ${negated ? 'a' : 'no'} row`;
  return {
    pass: wrong.length > 0 === negated,
    message: `expected ${listed(wrong)} ${negated ? 'not ' : ''}to be persisted, but ${found}`,
  };
}

interface MatcherContext {
  readonly isNot?: boolean;
  readonly soft?: boolean;
  readonly utils: { diff(expected: unknown, actual: unknown): string | null | undefined };
}

interface Result {
  pass: boolean;
  message: () => string;
}

type Matcher = (this: MatcherContext, received: unknown, expected?: unknown) => Promise<Result>;

/** The argument of a runner's `expect.extend`. */
export function entityMatchers(
  runner: 'vitest' | 'jest' | 'playwright',
): Record<'toMatchEntity' | 'toBePersisted', Matcher> {
  const run = (name: string, { soft, utils }: MatcherContext, check: () => Promise<Finding>): Promise<Result> => {
    const report = async (): Promise<Result> => {
      const { pass, message, diff } = await check();
      // Vitest prints the diff of a result by itself.
      if (!diff || runner === 'vitest') return { pass, message: () => message, ...diff };
      return { pass, message: () => `${message}\n\n${utils.diff(diff.expected, diff.actual)}` };
    };
    // Each runner calls `then` once. Jest adds a `catch`, and so does Vitest's `expect.soft`.
    return mustBeAwaited(name, report, runner === 'jest' || soft ? 2 : 1);
  };
  return {
    toMatchEntity(received, expected) {
      return run('toMatchEntity', this, () => checkMatch(received, expected, 'toMatchEntity'));
    },
    toBePersisted(received) {
      return run('toBePersisted', this, () => checkPersisted(received, Boolean(this.isNot), 'toBePersisted'));
    },
  };
}

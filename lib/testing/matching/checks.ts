/** The checks behind the matchers of every runner. */
import { errors } from '../../errors.js';
import { isEntity } from '../../orm/base/entity-state.js';
import type { EntityModel } from '../../orm/mapping/entity-model.js';
import { state } from '../../state.js';
import { flushBatch } from '../../strategies/saving/batch.js';
import { isData, isList, isObject, show } from '../../support/values.js';
import { isPersisted } from '../persistence.js';
import { compare } from './compare.js';
import { isMatcher } from './equality.js';
import { listPattern, objectPattern } from './patterns.js';
import { labelOf, modelOf, readCopy, toEntity, toSubject } from './stored-entities.js';

export interface Finding {
  /** Whether the assertion holds without `not`. */
  readonly pass: boolean;
  /** What to say if the assertion fails as it was written. */
  readonly message: string;
  readonly diff?: { readonly actual: unknown; readonly expected: unknown };
}

const LABELS_SHOWN = 5;

function nameAll(labels: readonly string[]): string {
  const more = labels.length - LABELS_SHOWN;
  return labels.slice(0, LABELS_SHOWN).join(', ') + (more > 0 ? ` and ${more} more` : '');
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

  const pattern = isList(expected)
    ? listPattern(
        'ordered',
        expected.map(item => objectPattern(models, item)),
      )
    : objectPattern(models, expected);
  const { misses, ...diff } = await compare(isMany ? copies : copies[0], pattern);
  const subject = `expected the stored ${nameAll(copies.map(labelOf)) || 'list'}`;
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
    message: `expected ${nameAll(wrong)} ${negated ? 'not ' : ''}to be persisted, but ${found}`,
  };
}

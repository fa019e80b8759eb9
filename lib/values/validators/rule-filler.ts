import { errors } from '../../errors.js';
import type { Faker } from '@faker-js/faker';
import { isList, type Data } from '../../support/values.js';
import { Computed, type FillContext } from '../../engine/model/computed.js';
import { lineToAdd } from '../../engine/model/lacking.js';
import { fingerprint } from '../../engine/random/taken.js';
import { subjectOf } from '../believable/subject.js';
import { shortened } from './backtracking.js';
import { candidate } from './candidates.js';
import { showRule, type PropertyRules, type Rule } from './class-rules.js';
import { confirmedBy } from './comparisons.js';
import { wantedBy, type Wanted } from './decorator-demands.js';
import { ATTEMPTS, type Demands } from './demands.js';
import { brokenOnReceipt, brokenRule, objectFor, siblingOf } from './verdicts.js';

/** What an entity's column adds to the rules of its property. */
export interface ColumnLimits {
  readonly demands: Demands & { list: boolean };
  readonly required: boolean;
  holds(value: unknown): boolean;
  /** What the column would be filled with if it had no rules. */
  readonly usual: Computed | undefined;
  /** Only the usual values are known to pass the column's check constraints. */
  readonly checked: boolean;
  /** The scope in which values must differ. */
  readonly unique: string | undefined;
}

export function unmet(property: PropertyRules, what: string, context: FillContext): Error {
  return errors.missingAttribute(
    `No value was found for ${property.target.name}.${property.key} that meets ${what}.`,
    lineToAdd(context, [property.key]),
  );
}

/** Draws values until the real validators accept one. */
export function ruleFiller(property: PropertyRules, column?: ColumnLimits): Computed {
  // The closure gets the unfinished object, which a custom rule may read.
  return new Computed(context => (self: Data) => search(property, column, context, self));
}

function search(property: PropertyRules, column: ColumnLimits | undefined, context: FillContext, self: Data): unknown {
  const { target, key, rules } = property;
  const wanted = wantedBy(property, column?.demands);
  // A custom rule that names another property often wants the same value, as for a repeated password.
  const named = rules.flatMap(({ name, args }) => (/match|equal|same/i.test(name) && name !== 'equals' ? args : []));
  const twin = named.find(arg => typeof arg === 'string' && context.model.properties.has(arg));
  const confirmed = column ? undefined : confirmedBy(key, [...context.model.properties.keys()]);
  const repeated = confirmed && wanted.item.type !== 'boolean' ? siblingOf(self, confirmed) : undefined;
  const refusals = new Map<Rule | undefined, number>();
  let repeats = 0;

  for (let attempt = 0; attempt < ATTEMPTS + Math.min(20 * repeats, 20_000); attempt++) {
    const usual = column?.checked || attempt < 2 ? column?.usual : undefined;
    let value: unknown;
    if (usual) value = usual.compute(context);
    else if (typeof repeated === 'string' && attempt === 0) value = repeated;
    else if (typeof twin === 'string' && attempt === 2) value = siblingOf(self, twin);
    // Values that must differ come from the widest range, so that they also differ from those of an earlier process.
    else value = draw(property, wanted, context.faker, column?.unique ? attempt + 60 : attempt, self);
    const mayBeCut = usual && wanted.item.isCustom && !column?.unique && !column?.checked;
    if (mayBeCut && typeof value === 'string') value = shortened(value);

    const broken = brokenRule(property, value, self) ?? (column ? undefined : brokenOnReceipt(property, value, self));
    if (broken || (!usual && column && !column.holds(value))) refusals.set(broken, (refusals.get(broken) ?? 0) + 1);
    else if (column?.unique && context.count(`${column.unique} ${fingerprint(value)}`, () => 0) > 0) repeats++;
    else return value;
  }

  if (repeats > 0) {
    throw errors.uniqueExhausted(
      `${target.name}.${key} must be unique, and all the values found for its rules are taken.`,
      'Make fewer, or loosen the rules.',
    );
  }
  const isExempt = !column?.required && !property.applies(objectFor(property, self, undefined));
  if (isExempt || (!column?.required && !brokenRule(property, undefined, self))) return undefined;
  const culprits = [...refusals].sort(([, a], [, b]) => b - a).map(([rule]) => rule);
  const names = culprits.map(rule => (rule ? `the rule ${showRule(rule)}` : 'the limits of its column'));
  throw unmet(property, [...names, ...(column?.checked ? ['its check constraint'] : [])].join(' and '), context);
}

function draw(property: PropertyRules, { item, list }: Wanted, faker: Faker, attempt: number, self: Data): unknown {
  const subject = subjectOf(property.target.name, property.key);
  if (!list) return candidate(item, subject, faker, attempt);
  const itemRules = { ...property, rules: property.rules.filter(rule => rule.each) };
  const size = list.min + (list.min < list.max && attempt < 10 ? faker.number.int(1) : 0);
  const items = [...list.contains];
  const isNew = (value: unknown): boolean => !items.some(each => fingerprint(each) === fingerprint(value));
  // Each item is searched for on its own, since the chance that all are right at once shrinks with the list.
  for (let tries = 0; items.length < size; tries++) {
    const value = candidate(item, subject, faker, attempt + tries);
    const patience = 10 * size + 20;
    const isGood = !isList(value) && !brokenRule(itemRules, [value], self) && (tries > patience / 2 || isNew(value));
    if (isGood || tries > patience) items.push(value);
  }
  return items;
}

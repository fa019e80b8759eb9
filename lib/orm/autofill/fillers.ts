import { Computed, type FillContext } from '../../engine/model/computed.js';
import { fingerprint } from '../../engine/random/unique.js';
import { errors } from '../../errors.js';
import { isObject, remember } from '../../support/values.js';
import { columnOf } from '../base/columns.js';
import type { EntityMetadata, EntityProperty } from '../base/core.js';
import { checkOn, uniqueGroupOf } from './constraints.js';
import { domainOf, isWide, type Domain } from './domains.js';

interface Member {
  readonly key: string;
  readonly domain: Domain;
}

const members = new WeakMap<Computed, Member & { group: string }>();

/** Why autofill cannot know a valid value, if it cannot. */
export function obstacleTo(meta: EntityMetadata, prop: EntityProperty): string | undefined {
  const column = columnOf(prop);
  if (column.custom) return `has the custom type ${prop.customType?.constructor.name}`;
  const check = checkOn(meta, prop);
  if (check !== undefined) return `has the check constraint \`${check}\``;
  return domainOf(prop.name, column) ? undefined : `has the column type "${prop.columnTypes?.[0] ?? prop.type}"`;
}

/** The attribute value that fills a required column. `wrap` turns a plain value into the property's own type. */
export function scalarFiller(
  meta: EntityMetadata,
  prop: EntityProperty,
  key: string,
  wrap = (value: unknown) => value,
): Computed {
  const obstacle = obstacleTo(meta, prop);
  const domain = domainOf(key, columnOf(prop));
  if (obstacle !== undefined || !domain) {
    return new Computed(({ factoryName, isDefined }) => {
      const line = isDefined
        ? `Add \`${key}: ...\` to its attributes.`
        : `Add \`define('${factoryName}', { ${key}: ... })\` to a factory file.`;
      throw errors.missingAttribute(
        `${meta.className}.${key} is required and ${obstacle}, so no valid value is known for it.`,
        line,
      );
    });
  }

  const group = uniqueGroupOf(meta, prop);
  if (!group) return new Computed(context => wrap(domain.any(context.faker)));
  const scope = `${meta.root.className}.${group.join('+')}`;
  const filler = new Computed(context => {
    if (group.length === 1 || isWide(domain))
      return wrap(domain.at(nextSerial(context, `${scope} ${key}`, domain.size, scope), context.faker));
    const together = context.once(scope, () => fillTogether(context, scope, group));
    return wrap(together.get(key));
  });
  members.set(filler, { key, domain, group: scope });
  return filler;
}

function nextSerial(context: FillContext, counter: string, size: number, subject: string): number {
  // A wide column starts far from the small numbers that people type, and from where an earlier process began.
  const serial = context.count(counter, () => (size >= 1e9 ? context.between([1e6, 5e8]) : 0));
  if (serial < size) return serial;
  throw errors.uniqueExhausted(
    `${subject} must be unique, and all ${size} values that fit are taken.`,
    'Make fewer, or widen the column.',
  );
}

/** Counts through the combinations of a composite constraint's filled members, for each value of the others. */
function fillTogether(context: FillContext, scope: string, group: readonly string[]): Map<string, unknown> {
  const { faker } = context;
  const filled: Member[] = [];
  const others: unknown[] = [];
  for (const key of group.filter(each => context.has(each))) {
    const member = context.isFilled(key)
      ? members.get(context.model.properties.get(key)?.filler as Computed)
      : undefined;
    if (member?.group === scope) filled.push(member);
    else others.push(identify(context, context.read(key)));
  }
  if (filled.some(({ domain }) => isWide(domain)))
    return new Map(filled.map(({ key, domain }) => [key, domain.any(faker)]));

  let serial = nextSerial(
    context,
    `${scope} ${fingerprint(others)}`,
    filled.reduce((size, { domain }) => size * domain.size, 1),
    scope,
  );
  return new Map(
    filled.map(({ key, domain }) => {
      const digit = serial % domain.size;
      serial = Math.floor(serial / domain.size);
      return [key, domain.at(digit, faker)];
    }),
  );
}

/** A row of `insert` is plain data, but two with equal values are still two rows. */
function identify(context: FillContext, value: unknown): unknown {
  return isObject(value) && context.isRow(value) ? remember(rowTokens, value, () => new WeakSet()) : value;
}

const rowTokens = new WeakMap<object, object>();

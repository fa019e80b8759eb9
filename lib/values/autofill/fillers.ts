import { Computed, type FillContext } from '../../engine/model/computed.js';
import { WideUniqueFiller, SmallUniqueFiller } from '../../engine/model/constraints.js';
import { generatorsToAdd, lineToAdd } from '../../engine/model/lacking.js';
import { errors } from '../../errors.js';
import { lazily } from '../../support/values.js';
import { columnOf } from '../../orm/base/columns.js';
import type { EntityMetadata, EntityProperty } from '../../orm/base/core.js';
import { agreementFor } from './agreement/agreement.js';
import { keyOf } from './agreement/siblings.js';
import { isUnique, uniqueGroupsOf } from './constraints.js';
import { domainOf, hasDomain, isWide, type Domain } from './domains.js';
import { meaningOf, ownerOf } from './meaning.js';

type FromContext<T> = (context: FillContext) => T;

const OPAQUE = new Set<string | undefined>(['uuid', 'token', 'code', 'digits', 'phone']);
/** The roles of texts that are shown to people, who would notice a random suffix. */
const SHOWN = new Set<unknown>(['title', 'company', 'person', 'place', 'email', 'username', 'slug']);
/** The limit on texts without a suffix in one column, since each is kept in memory. */
const MOST_PLAIN = 5000;
const TRIES_FOR_NEW = 20;

/** Why autofill cannot know a valid value, if it cannot. */
export function obstacleTo(prop: EntityProperty): string | undefined {
  const column = columnOf(prop);
  if (column.custom) return `has the custom type ${prop.customType?.constructor.name}`;
  return hasDomain(column) ? undefined : `has the column type "${prop.columnTypes?.[0] ?? prop.type}"`;
}

/** The key of the `generators` option for a column whose type autofill does not know. */
export function generatorKeyOf(prop: EntityProperty): string | undefined {
  if (obstacleTo(prop) === undefined) return undefined;
  return columnOf(prop).custom ? prop.customType?.constructor.name : prop.columnTypes?.[0];
}

/** The attribute value that fills a required column. `wrap` turns a plain value into the property's own type. */
export function scalarFiller(
  meta: EntityMetadata,
  prop: EntityProperty,
  key: string,
  wrap = (value: unknown) => value,
): Computed {
  const obstacle = obstacleTo(prop);
  if (obstacle !== undefined) {
    return new Computed(context => {
      throw errors.missingAttribute(
        `${meta.className}.${key} is required and ${obstacle}, so no valid value is known for it.`,
        lineToAdd(context, [key]) + generatorsToAdd([generatorKeyOf(prop)]),
      );
    });
  }

  // Lazy, since guessing from names takes time and most columns are set by a factory.
  const values = lazily(() => domainOf(key, columnOf(prop), ownerOf(meta)) as Domain);
  const agreement = lazily(() => agreementFor(meta, key));
  const agreeing = (context: FillContext, serial?: number): unknown => {
    const value = agreement()?.(context);
    return value === undefined ? undefined : values().from?.(value, serial);
  };
  const usual = (context: FillContext): unknown => wrap(agreeing(context) ?? values().any(context.faker));
  if (!isUnique(meta, prop)) return new Computed(usual);

  const domain = values();
  const isSpared = sparedBy(meta, prop, isWide(domain));
  if (!isWide(domain)) {
    const spared = (context: FillContext): unknown => (domain.from && isSpared(context) ? usual(context) : undefined);
    return new SmallUniqueFiller(key, domain.size, (serial, faker) => wrap(domain.at(serial, faker)), spared);
  }
  const scope = `${meta.root.className}.${key}`;
  const meaning = meaningOf(ownerOf(meta), key, columnOf(prop));
  const isText = meaning?.kind === 'text';
  const plain = isText && SHOWN.has(meaning.guess.role) ? plainText(scope, domain, agreeing) : undefined;
  return new WideUniqueFiller(context => {
    if (isSpared(context)) return usual(context);
    const text = context.fillsTables ? plain?.(context) : undefined;
    if (text !== undefined) return wrap(text);
    // The serial starts at random, far from the small numbers that people type and from those of an earlier process.
    const serial = context.count(scope, () => context.between([1e6, 5e8]));
    return wrap((isText ? agreeing(context, serial) : undefined) ?? domain.at(serial, context.faker));
  });
}

/** How much a unique value spoils the look of a column: not at all in a token, and most in a date or a number. */
function costOf(meta: EntityMetadata, prop: EntityProperty): number {
  const meaning = meaningOf(ownerOf(meta), keyOf(prop), columnOf(prop));
  if (!meaning) return 0;
  if (meaning.kind !== 'text') return meaning.kind === 'number' ? 4 : 3;
  return OPAQUE.has(meaning.guess.role) ? 0 : meaning.guess.role === 'slug' ? 1 : 2;
}

/** Tells whether other columns already make the row unique in all of this column's constraints, so it may repeat. */
function sparedBy(meta: EntityMetadata, prop: EntityProperty, isWide: boolean): FromContext<boolean> {
  const groups = uniqueGroupsOf(meta).filter(group => group.some(({ name }) => name === prop.name));
  const rank = (each: EntityProperty): number => costOf(meta, each) * meta.props.length + meta.props.indexOf(each);
  const carriers = groups.map(group =>
    group.filter(each => each.name !== prop.name && (!isWide || rank(each) < rank(prop))).map(keyOf),
  );
  return context => carriers.every(keys => keys.some(key => context.hasWideUniqueFiller(key)));
}

/** Gives a text without a suffix if it is new, and else with a small number: "Books", "Books 2". */
function plainText(scope: string, domain: Domain, agreeing: FromContext<unknown>): FromContext<unknown> {
  return context => {
    if (context.count(`plain ${scope}`, () => 0) >= MOST_PLAIN) return undefined;
    const isNew = (text: unknown): boolean => {
      const print = String(text).normalize('NFD').replace(/\p{M}/gu, '').toLowerCase();
      return context.count(`plain ${scope} ${print}`, () => 0) === 0;
    };
    const agreed = agreeing(context);
    let text = agreed;
    for (let i = 0; i < (agreed === undefined ? TRIES_FOR_NEW : 1); i++) {
      text = agreed ?? domain.any(context.faker);
      if (isNew(text)) return text;
    }
    // `from` writes a serial in base 36, so the number is parsed in base 36 to come out as its decimal digits.
    const number = context.count(`repeated ${scope} ${String(text)}`, () => 2);
    const numbered = domain.from?.(String(text), Number.parseInt(String(number), 36));
    return isNew(numbered) ? numbered : undefined;
  };
}

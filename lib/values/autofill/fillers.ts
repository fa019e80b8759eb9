import { Computed, type FillContext } from '../../engine/model/computed.js';
import { WideUniqueFiller, SmallUniqueFiller } from '../../engine/model/constraints.js';
import { generatorsToAdd, lineToAdd } from '../../engine/model/lacking.js';
import { errors } from '../../errors.js';
import { lazily } from '../../support/values.js';
import { columnOf } from '../../orm/base/columns.js';
import type { EntityMetadata, EntityProperty } from '../../orm/base/core.js';
import { agreementFor } from './agreement/agreement.js';
import { isUnique } from './constraints.js';
import { plainText, SHOWN, sparedBy } from './distinct.js';
import { domainOf, hasDomain, isWide, type Domain } from './domains.js';
import { meaningOf, ownerOf } from './meaning.js';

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

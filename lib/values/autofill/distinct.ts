import type { FillContext } from '../../engine/model/computed.js';
import { columnOf } from '../../orm/base/columns.js';
import type { EntityMetadata, EntityProperty } from '../../orm/base/core.js';
import { keyOf } from './agreement/siblings.js';
import { uniqueGroupsOf } from './constraints.js';
import type { Domain } from './domains.js';
import { meaningOf, ownerOf } from './meaning.js';

type FromContext<T> = (context: FillContext) => T;

const OPAQUE = new Set<string | undefined>(['uuid', 'token', 'code', 'digits', 'phone']);

/** How much a unique value spoils the look of a column: not at all in a token, and most in a date or a number. */
function costOf(meta: EntityMetadata, prop: EntityProperty): number {
  const meaning = meaningOf(ownerOf(meta), keyOf(prop), columnOf(prop));
  if (!meaning) return 0;
  if (meaning.kind !== 'text') return meaning.kind === 'number' ? 4 : 3;
  return OPAQUE.has(meaning.guess.role) ? 0 : meaning.guess.role === 'slug' ? 1 : 2;
}

/** Tells whether other columns already make the row unique in all of this column's constraints, so it may repeat. */
export function sparedBy(meta: EntityMetadata, prop: EntityProperty, isWide: boolean): FromContext<boolean> {
  const groups = uniqueGroupsOf(meta).filter(group => group.some(({ name }) => name === prop.name));
  const rank = (each: EntityProperty): number => costOf(meta, each) * meta.props.length + meta.props.indexOf(each);
  const carriers = groups.map(group =>
    group.filter(each => each.name !== prop.name && (!isWide || rank(each) < rank(prop))).map(keyOf),
  );
  return context => carriers.every(keys => keys.some(key => context.hasWideUniqueFiller(key)));
}

/** The roles of texts that are shown to people, who would notice a random suffix. */
export const SHOWN = new Set<unknown>(['title', 'company', 'person', 'place', 'email', 'username', 'slug']);
/** The limit on texts without a suffix in one column, since each is kept in memory. */
const MOST_PLAIN = 5000;
const TRIES_FOR_NEW = 20;

/** Gives a text without a suffix if it is new, and else with a small number: "Books", "Books 2". */
export function plainText(scope: string, domain: Domain, agreeing: FromContext<unknown>): FromContext<unknown> {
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

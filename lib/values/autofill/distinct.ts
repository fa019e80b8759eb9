import type { FillContext } from '../../engine/model/computed.js';
import type { TextGuess } from '../believable/texts.js';
import { columnOf } from '../../orm/base/columns.js';
import type { EntityMetadata, EntityProperty } from '../../orm/base/core.js';
import { keyOf } from './agreement/siblings.js';
import { uniqueGroupsOf } from './constraints.js';
import type { Domain } from './domains.js';
import { meaningOf, ownerOf } from './meaning.js';

const OPAQUE = new Set<string | undefined>(['uuid', 'token', 'code', 'digits', 'phone']);

/** How much it shows when a column's value is made distinct: not at all in a token, and most in a date. */
function costOf(meta: EntityMetadata, prop: EntityProperty): number {
  const meaning = meaningOf(ownerOf(meta), keyOf(prop), columnOf(prop));
  if (!meaning) return 0;
  if (meaning.kind !== 'text') return meaning.kind === 'number' ? 4 : 3;
  return OPAQUE.has(meaning.guess.role) ? 0 : meaning.guess.role === 'slug' ? 1 : 2;
}

/** Tells whether other members make all of a column's unique constraints hold, so that it may take any value. */
export function sparedBy(
  meta: EntityMetadata,
  prop: EntityProperty,
  isWide: boolean,
): (context: FillContext) => boolean {
  const groups = uniqueGroupsOf(meta).filter(group => group.some(({ name }) => name === prop.name));
  const rank = (each: EntityProperty): number => costOf(meta, each) * meta.props.length + meta.props.indexOf(each);
  const carriers = groups.map(group =>
    group.filter(each => each.name !== prop.name && (!isWide || rank(each) < rank(prop))).map(keyOf),
  );
  return context => carriers.every(keys => keys.some(key => context.isEverNew(key)));
}

const READ = new Set<string | undefined>(['title', 'company', 'person', 'place', 'email', 'username', 'slug']);
/** Each plain text is remembered, so there is a limit to them. */
const MOST_PLAIN = 5000;
const TRIES_FOR_NEW = 20;

/** People read it, so a suffix shows. */
export function isRead({ role }: TextGuess): boolean {
  return READ.has(role);
}

/** Gives a text without a suffix if it is new, and else with a small number: "Books", "Books 2". */
export function plainText(
  scope: string,
  domain: Domain,
  agreeing: (context: FillContext) => unknown,
): (context: FillContext) => unknown {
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
    // A serial is written in base 36, and this one is to read as a decimal number.
    const number = context.count(`repeated ${scope} ${String(text)}`, () => 2);
    const numbered = domain.from?.(String(text), Number.parseInt(String(number), 36));
    return isNew(numbered) ? numbered : undefined;
  };
}

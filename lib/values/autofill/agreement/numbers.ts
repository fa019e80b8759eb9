import type { FillContext } from '../../../engine/model/computed.js';
import { drawNumber, type NumberRole } from '../../believable/numbers.js';
import { qualifierOf, type Agreement, type SiblingOf, when } from './siblings.js';

type NumberColumn = SiblingOf<'number'>;

const LIMIT = /^(min|max)(imum)?$/;
const isLimit = ({ subject }: NumberColumn, end: string): boolean => new RegExp(`\\b${end}(imum)?\\b`).test(subject);
const inCents = ({ meaning: { guess } }: NumberColumn): boolean => guess.digits === 0 && guess.min >= 100;

function asNumber(value: unknown): number | undefined {
  const number = value === undefined || value === null ? NaN : Number(value);
  return Number.isNaN(number) ? undefined : number;
}

/** A minimum is at most its maximum. */
function limitAgreement(own: NumberColumn, all: readonly NumberColumn[]): Agreement | undefined {
  const isMax = isLimit(own, 'max');
  if (!isMax && !isLimit(own, 'min')) return undefined;
  const other = all.find(
    each => isLimit(each, isMax ? 'min' : 'max') && qualifierOf(each, LIMIT) === qualifierOf(own, LIMIT),
  );
  if (!other) return undefined;
  const { guess } = own.meaning;
  const step = 10 ** -guess.digits;
  return context => {
    const limit = asNumber(isMax ? context.read(other.key) : context.settled(other.key));
    if (limit === undefined) return undefined;
    const below = limit > 0 ? Math.max(limit - step, 0) : limit;
    const range = isMax
      ? { min: limit + step, max: Math.max(guess.max, limit + step) }
      : { min: Math.min(guess.min, below), max: below };
    return drawNumber(context.faker, { ...guess, ...range });
  };
}

/** A total is its price times its quantity, or its subtotal, plus tax and shipping, less discounts. */
export function numberAgreement(own: NumberColumn, all: readonly NumberColumn[]): Agreement | undefined {
  const limit = limitAgreement(own, all);
  if (limit) return limit;
  const others = all.filter(
    each =>
      each !== own && (!each.meaning.guess.isMoney || !own.meaning.guess.isMoney || inCents(each) === inCents(own)),
  );
  const keysOf = (role: NumberRole): string[] =>
    others.filter(each => each.meaning.guess.role === role).map(({ key }) => key);
  const roles = ['price', 'quantity', 'subtotal', 'total', 'lowerPrice', 'higherPrice'] as const;
  const [price, quantity, subtotal, total, lower, higher] = roles.map(role => keysOf(role)[0]);
  const [surcharges, discounts] = [keysOf('surcharge'), keysOf('discount')];

  const read = (context: FillContext, key?: string): number | undefined =>
    key ? asNumber(context.read(key)) : undefined;
  const settled = (context: FillContext, key?: string): number | undefined =>
    key ? asNumber(context.settled(key)) : undefined;
  const sum = (context: FillContext, keys: string[]): number =>
    keys.reduce((n, key) => n + (read(context, key) ?? 0), 0);
  const extras = (context: FillContext): number => sum(context, surcharges) - sum(context, discounts);
  const times = (value: number | undefined, factor: number): number | undefined => value && value * factor;
  const share = (context: FillContext, value: number | undefined, min: number, max: number): number | undefined =>
    value && (value * context.between([min, max])) / 100;
  const line = (context: FillContext): number | undefined => times(read(context, price), read(context, quantity) ?? 1);
  const net = (context: FillContext): number | undefined => {
    const whole = settled(context, total);
    return whole === undefined ? undefined : Math.max(0, whole - extras(context));
  };

  switch (own.meaning.guess.role) {
    case 'total':
      return when(subtotal ?? price, context => {
        const base = read(context, subtotal) ?? line(context);
        return base === undefined ? undefined : Math.max(0, base + extras(context));
      });
    case 'subtotal':
      return when(total ?? price, context => net(context) ?? line(context));
    case 'surcharge':
    case 'discount':
      return when(total ?? subtotal, context =>
        share(context, settled(context, subtotal) ?? settled(context, total), 4, 12),
      );
    case 'quantity':
      return when(price && (subtotal ?? total), context => {
        const [whole, each] = [settled(context, subtotal) ?? net(context), settled(context, price)];
        // Only a quantity of one is sure to divide a total.
        return whole === undefined ? undefined : each ? Math.max(1, Math.round(whole / each)) : 1;
      });
    case 'price':
      return when(subtotal ?? total ?? lower ?? higher, context => {
        const whole = settled(context, subtotal) ?? net(context);
        if (whole !== undefined) return whole / ((read(context, quantity) ?? 1) || 1);
        const [least, most] = [settled(context, lower), settled(context, higher)];
        if (least !== undefined && most !== undefined) return (least + most) / 2;
        return share(context, least, 120, 180) ?? share(context, most, 70, 90);
      });
    case 'lowerPrice':
      return when(price, context => share(context, read(context, price), 50, 85));
    case 'higherPrice':
      return when(price, context => share(context, read(context, price), 110, 140));
    default:
      return undefined;
  }
}

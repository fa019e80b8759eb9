import type { FillContext } from '../../../engine/model/computed.js';
import { drawNumber, type NumberRole } from '../../believable/numbers.js';
import { qualifierOf, type Agreement, type SiblingOf, when } from './siblings.js';

type NumberColumn = SiblingOf<'number'>;

const LIMITS = ['min|minimum|low|lower|start|from', 'max|maximum|high|upper|end|to'];
const RANGE_WORDS = new RegExp(`^(${LIMITS.join('|')}|default|initial|current)$`);
const isLimit = ({ subject }: NumberColumn, words: string): boolean =>
  new RegExp(`\\..*\\b(${words})\\b`).test(subject);
const isMoney = ({ meaning: { guess } }: NumberColumn): boolean => (guess.role ?? 'quantity') !== 'quantity';
const inCents = ({ meaning: { guess } }: NumberColumn): boolean => guess.digits === 0 && guess.min >= 100;

function asNumber(value: unknown): number | undefined {
  const number = Number(value ?? NaN);
  return Number.isNaN(number) ? undefined : number;
}

const read = (context: FillContext, key?: string): number | undefined => asNumber(key ? context.read(key) : null);
const settled = (context: FillContext, key?: string): number | undefined => asNumber(key ? context.settled(key) : null);

/** A minimum is at most its maximum, and a value of the same name, such as a default, lies between them. */
function limitAgreement(own: NumberColumn, all: readonly NumberColumn[]): Agreement | undefined {
  const family = all.filter(each => qualifierOf(each, RANGE_WORDS) === qualifierOf(own, RANGE_WORDS));
  const [least, most] = LIMITS.map(words => family.find(each => isLimit(each, words)));
  if (!least || !most || least === most) return undefined;
  const between = family.filter(each => each !== least && each !== most);
  const { guess } = own.meaning;
  const step = 10 ** -guess.digits;
  return context => {
    const draw = (min: number, max: number): number => drawNumber(context.faker, { ...guess, min, max });
    const known = (columns: NumberColumn[]): number[] => columns.flatMap(({ key }) => settled(context, key) ?? []);
    if (own === least) {
      const limit = Math.min(...known([most, ...between]));
      // With no maximum yet, the top of the range is left for it.
      const top = limit === Infinity ? guess.max : limit;
      const below = top > 0 ? Math.max(top - step, 0) : top;
      return draw(Math.min(guess.min, below), below);
    }
    const low = read(context, least.key);
    if (own === most) {
      const above = Math.max(low ?? -Infinity, ...known(between)) + step;
      return above === -Infinity ? undefined : draw(Math.max(guess.min, above), Math.max(guess.max, above));
    }
    const high = read(context, most.key);
    return low === undefined || high === undefined || low > high ? undefined : draw(low, high);
  };
}

/** A total is its price times its quantity, or its subtotal, plus tax and shipping, less discounts. */
export function numberAgreement(own: NumberColumn, all: readonly NumberColumn[]): Agreement | undefined {
  const limit = limitAgreement(own, all);
  if (limit) return limit;
  const others = all.filter(each => each !== own && !(isMoney(own) && isMoney(each) && inCents(each) !== inCents(own)));
  const keysOf = (role: NumberRole): string[] =>
    others.filter(each => each.meaning.guess.role === role).map(({ key }) => key);
  const roles = ['price', 'quantity', 'subtotal', 'total', 'lowerPrice', 'higherPrice'] as const;
  const [price, quantity, subtotal, total, lower, higher] = roles.map(role => keysOf(role)[0]);
  const [surcharges, discounts] = [keysOf('surcharge'), keysOf('discount')];

  const sum = (context: FillContext, keys: string[]): number =>
    keys.reduce((n, key) => n + (read(context, key) ?? 0), 0);
  const extras = (context: FillContext): number => sum(context, surcharges) - sum(context, discounts);
  const share = (context: FillContext, value: number | undefined, min: number, max: number): number | undefined =>
    value && (value * context.between([min, max])) / 100;
  const times = (value: number | undefined, factor: number): number | undefined => value && value * factor;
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

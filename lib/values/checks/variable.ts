import { isDate } from '../../support/values.js';
import { columnOf, type Column } from '../../orm/base/columns.js';
import { kindOf, type EntityProperty } from '../../orm/base/core.js';
import { fromText, type Kind, type Value } from './terms.js';
import { DAY } from '../believable/time.js';

const KINDS: Record<string, Kind> = {
  string: 'text',
  ...{ boolean: 'number', integer: 'number', bigint: 'number', number: 'number', decimal: 'number' },
  ...{ date: 'moment', datetime: 'moment', time: 'time' },
};
const STEPS: Record<string, number> = { date: DAY, datetime: 1000, time: 1000 };

/** A column as the solver sees it: which values it can hold, and how they translate to those of its property. */
export class Variable {
  readonly column: Column;
  readonly kind: Kind;
  readonly min: number;
  readonly max: number;
  /** All of its values, if it is an enum or a boolean. */
  readonly choices: readonly Value[] | undefined;

  constructor(
    readonly key: string,
    readonly prop: EntityProperty,
  ) {
    const column = (this.column = columnOf(prop));
    const { type, choices } = column;
    const isComputed = prop.autoincrement || prop.generated || prop.embedded;
    const isPlain = kindOf(prop) === 'scalar' && !isComputed && !column.custom && !column.list && !column.format;
    const kind = choices ? (typeof choices[0] === 'number' ? 'number' : 'text') : KINDS[type];
    this.kind = (isPlain && kind) || 'opaque';
    this.choices = type === 'boolean' ? [0, 1] : choices;
    [this.min, this.max] = this.range();
  }

  private range(): [number, number] {
    const { type, precision, scale, max } = this.column;
    if (this.kind === 'time') return [0, DAY - 1000];
    if (this.kind === 'moment') return [Date.UTC(1000, 0), Date.UTC(9999, 0)];
    const largest = type === 'decimal' ? Math.min(10 ** (precision - scale) - 10 ** -scale, 1e15) : max;
    const isUnsigned = /unsigned/i.test(this.prop.columnTypes?.[0] ?? '') || this.prop.unsigned;
    return isUnsigned ? [0, /int/.test(type) && max < 2 ** 32 ? 2 * max + 1 : largest] : [-largest, largest];
  }

  /** The distance between neighbouring values. A float has none, so it gets enough digits to fit between `bounds`. */
  step(bounds: readonly number[]): number {
    const { type, scale } = this.column;
    if (type !== 'number') return type === 'decimal' ? 10 ** -Math.min(scale, 9) : (STEPS[type] ?? 1);
    const digits = bounds.map(bound => bound.toFixed(8).replace(/^.*\.|0+$/g, '').length + 1);
    return 10 ** -Math.max(2, ...digits);
  }

  fits(value: Value): boolean {
    if (typeof value === 'number') return value >= this.min && value <= this.max;
    const isUnlimited = /text|^(varchar|character varying)$/.test(this.prop.columnTypes?.[0] ?? '');
    return isUnlimited || String(value).length <= this.column.length;
  }

  read(value: unknown): Value {
    if (value === null || value === undefined) return value;
    if (this.kind === 'opaque') return 1;
    if (!isDate(value) && typeof value === 'object') return undefined;
    if (this.kind === 'text') return `${value as string}`;
    const number = typeof value === 'string' ? fromText(value, this.kind) : Number(value);
    if (Number.isNaN(number)) return undefined;
    const { type, scale } = this.column;
    if (type === 'decimal') return Number(number.toFixed(scale));
    const step = STEPS[type];
    return step ? Math.floor(number / step) * step : number;
  }

  write(value: Value): unknown {
    const { type, runtime, scale, choices } = this.column;
    if (typeof value !== 'number' || choices) return value;
    if (type === 'boolean') return value === 1;
    if (runtime === 'number') return value;
    if (runtime === 'date') return new Date(value);
    if (type === 'decimal') return value.toFixed(scale);
    if (this.kind === 'number')
      return runtime === 'string' ? String(value) : type === 'bigint' || runtime === 'bigint' ? BigInt(value) : value;
    const text = new Date(value).toISOString().slice(0, 19).replace('T', ' ');
    return type === 'date' ? text.slice(0, 10) : type === 'time' ? text.slice(11) : text;
  }
}

import { FAKES, sourceOf } from '../../support/fakes.js';
import type { Column } from '../base/columns.js';
import { usualRange } from './domains.js';
import { fakeFor } from './strings.js';

/** An expression over `faker` whose value fits a column, for `generate` to write into a factory file. */
export function fakeCode(name: string, column: Column): string | undefined {
  const { type, runtime, format } = column;
  const [min, max] = usualRange(name);
  if (format) return format === 'uuid' ? sourceOf(FAKES.uuid) : undefined;
  if (type === 'string') return sourceOf(fakeFor(name)) + (column.length < 255 ? `.slice(0, ${column.length})` : '');
  if ((type === 'integer' || type === 'number') && runtime === 'number')
    return `faker.number.int({ min: ${min}, max: ${Math.min(max, column.max)} })`;
  if (runtime === 'date') return sourceOf(FAKES.date);
  if (type === 'date') return `${sourceOf(FAKES.date)}.toISOString().slice(0, 10)`;
  if (type !== 'decimal' || column.precision === column.scale) return undefined;
  const largest = Math.min(max, 10 ** (column.precision - column.scale) - 1);
  return runtime === 'number'
    ? `faker.number.float({ max: ${largest}, fractionDigits: ${column.scale} })`
    : `faker.finance.amount({ max: ${largest}, dec: ${column.scale} })`;
}

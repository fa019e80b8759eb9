import { dateCode } from '../believable/dates.js';
import type { NumberGuess } from '../believable/numbers.js';
import { FAKES, sourceOf } from '../../support/fakes.js';
import type { Column } from '../../orm/base/columns.js';
import { holdsDay, meaningOf } from './meaning.js';

function numberCode({ min, max, digits }: NumberGuess, { type, runtime, scale }: Column): string | undefined {
  const code =
    digits === 0
      ? `faker.number.int({ min: ${min}, max: ${max} })`
      : `faker.number.float({ min: ${min}, max: ${max}, fractionDigits: ${digits} })`;
  if (runtime === 'number') return code;
  if (type === 'decimal') return `${code}.toFixed(${scale})`;
  return type === 'string' ? `${code}.toFixed(${digits})` : undefined;
}

/** An expression over `faker` whose value fits a column, for `generate` to write into a factory file. */
export function fakeCode(owner: string, name: string, column: Column): string | undefined {
  const { type, runtime, format, length } = column;
  if (format) return format === 'uuid' ? sourceOf(FAKES.uuid) : undefined;
  const meaning = meaningOf(owner, name, column);
  switch (meaning?.kind) {
    case 'text': {
      const { fake, among } = meaning.guess;
      const fitting = among?.filter(text => text.length <= length).map(text => `'${text}'`) ?? [];
      if (fitting.length > 0)
        return fitting.length > 1 ? `faker.helpers.arrayElement([${fitting.join(', ')}])` : fitting[0];
      const template = meaning.prefix ? `${meaning.prefix}####` : meaning.guess.template;
      const code = template ? `faker.helpers.replaceSymbols('${template}')` : sourceOf(fake);
      return among ? undefined : code + (length < 255 ? `.slice(0, ${length})` : '');
    }
    case 'number':
      return numberCode(meaning.guess, column);
    case 'date':
      if (runtime === 'date') return dateCode(meaning.stage);
      if (type !== 'date' && type !== 'string') return undefined;
      return `${dateCode(meaning.stage)}.toISOString()${holdsDay(name, column) ? '.slice(0, 10)' : ''}`;
    default:
      return undefined;
  }
}

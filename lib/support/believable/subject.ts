import { wordsOf } from '../names.js';

const PACKAGING = /( (entity|model|schema|dto|input|request|body|payload|record|translation|details?|info|\d+))+$/;

/** A class and its property as the tables read them: `OrderItems` and `unit_price` are `order item.unit price`. */
export function subjectOf(owner: string, property: string): string {
  const singular = wordsOf(owner)
    .join(' ')
    .replace(PACKAGING, '')
    .replace(/ies$/, 'y')
    .replace(/(?<=ss)es$|(?<![su])s$/, '');
  return `${singular}.${wordsOf(property).join(' ')}`;
}

/**
 * Matches the last words of a subject. A space stands between words of one name, and may be missing. `~` may also
 * cross from the class to the property, so `product~name` is both `Product.name` and `productName`.
 */
export function ending(words: string): RegExp {
  return new RegExp(`(?:^|\\b)(?:${words.replaceAll(' ', ' ?').replaceAll('~', '[ .]')})(?: \\d+)?$`);
}

/** The first row that fits, so tables list the most specific first. */
export function lookUp<T>(table: readonly (readonly [RegExp, T])[], subject: string): T | undefined {
  return table.find(([pattern]) => pattern.test(subject))?.[1];
}

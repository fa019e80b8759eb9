import { wordsOf } from '../../support/names.js';

const PACKAGING = /( (entity|model|schema|dto|input|request|body|payload|record|translation|details?|info|\d+))+$/;

/** The text that name patterns match: `OrderItems` and `unit_price` give `order item.unit price`. */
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
export function ending(words: string): (subject: string) => boolean {
  let stems: readonly string[] | undefined;
  let exact: RegExp | undefined;
  return subject => {
    // Compiling every pattern would cost each spec file 20 ms, and most share no word with the subject.
    stems ??= words.match(/[a-z]+(?!\?)/g) ?? [];
    if (!stems.some(stem => subject.includes(stem))) return false;
    exact ??= new RegExp(`\\b(?:${words.replaceAll(' ', ' ?').replaceAll('~', '[ .]')})(?: \\d+)?$`);
    return exact.test(subject);
  };
}

/** Finds the value of the first key that a subject ends in, so a table puts the most specific first. */
export function byEnding<T>(table: Record<string, T>): (subject: string) => T | undefined {
  const entries = Object.entries(table).map(([words, value]) => [ending(words), value] as const);
  return subject => entries.find(([fits]) => fits(subject))?.[1];
}

import type { EntityMetadata } from '../../../orm/base/core.js';
import { ageAgreement, birthAgreement, dateAgreement, lengthAgreement, timeAgreement, unitOf } from './dates.js';
import { numberAgreement } from './numbers.js';
import { siblingsOf, type Agreement } from './siblings.js';
import { textAgreement } from './texts.js';

/** How a property's value follows from the others of its row, if it does. */
export function agreementFor(meta: EntityMetadata, key: string): Agreement | undefined {
  const [texts, numbers] = [siblingsOf(meta, 'text'), siblingsOf(meta, 'number')];
  const [dates, times] = [siblingsOf(meta, 'date'), siblingsOf(meta, 'time')];
  const isOwn = (each: { key: string }): boolean => each.key === key;
  const [text, number, date, time] = [texts.find(isOwn), numbers.find(isOwn), dates.find(isOwn), times.find(isOwn)];

  const age = numbers.find(({ subject }) => subject.endsWith('.age'));
  const birth = dates.find(({ meaning }) => meaning.stage === 'birth');
  if (age && birth && number === age) return ageAgreement(birth);
  if (age && birth && date === birth) return birthAgreement(age);

  const length = numbers.find(unitOf);
  const [start, end] = ['start', 'end'].map(stage => dates.find(({ meaning }) => meaning.stage === stage));
  if (length && start && end && number === length) return lengthAgreement(length, start, end);

  if (text) return textAgreement(text, texts);
  if (number) return numberAgreement(number, numbers);
  return date ? dateAgreement(date, dates, length) : time && timeAgreement(time, times);
}

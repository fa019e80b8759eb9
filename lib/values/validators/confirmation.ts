import { wordsOf } from '../../support/names.js';

const REPEATS = /^(confirm|confirmation|repeat|repeated|retype|again)$/;

/** The property that `key` repeats: `newPassword` for `confirmPassword`, or else `password`. */
export function confirmedBy(key: string, keys: readonly string[]): string | undefined {
  if (!/confirm|repeat|retype|again/i.test(key)) return undefined;
  const words = wordsOf(key);
  const rest = words.filter(word => !REPEATS.test(word)).join(' ');
  if (rest === words.join(' ')) return undefined;
  const named = (name: string): string | undefined => keys.find(each => wordsOf(each).join(' ') === name);
  return named(`new ${rest}`) ?? named(rest);
}

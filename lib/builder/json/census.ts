import { DEFAULT_LIMITS } from '../../engine/plan/environment.js';
import { errors } from '../../errors.js';
import type { Limits } from '../../types/setup.js';

/** Not every object of a document is made by a factory: some are values, such as that of a JSON column. */
const OBJECTS_PER_MADE = 4;

/** Refuses a document with too many objects from its text alone, since they take thirty times as much once parsed. */
export function checkObjectCount(text: string, source: string, limits: Limits): void {
  if (text.length <= 2 * limits.objects) return;
  const mostInAll = OBJECTS_PER_MADE * Math.max(limits.objects, DEFAULT_LIMITS.objects);
  let [depth, listed, inAll] = [0, 0, 0];
  let isList = false;
  for (let i = 0; i < text.length; i++) {
    const character = text[i];
    if (character === '"') {
      for (i++; i < text.length && text[i] !== '"'; i++) if (text[i] === '\\') i++;
    } else if (character === '/') {
      i = endOfComment(text, i);
    } else if (character === '}' || character === ']') {
      depth--;
    } else if (character === '{' || character === '[') {
      if (depth === 0) isList = character === '[';
      if (depth++ === 1 && isList && ++listed > limits.objects) throw tooMany(`${source} lists`, limits.objects);
      if (character === '{' && ++inAll > mostInAll) throw tooMany(`${source} holds`, mostInAll);
    }
  }
}

function endOfComment(text: string, start: number): number {
  const end = text[start + 1] === '*' ? /\*\//g : /[\r\n]/g;
  end.lastIndex = start + 2;
  return end.test(text) ? end.lastIndex - 1 : text.length;
}

function tooMany(subject: string, most: number): Error {
  return errors.limitExceeded(`${subject} more than ${most.toLocaleString('en')} objects.`, 'objects');
}

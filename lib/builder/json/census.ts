import { DEFAULT_LIMITS } from '../../engine/plan/environment.js';
import { errors } from '../../errors.js';
import { heapLimit } from '../../support/heap.js';
import type { Limits } from '../../types/setup.js';

/** Not every object of a document is made by a factory: some are values, such as that of a JSON column. */
const OBJECTS_PER_MADE = 4;

/** About how many bytes of heap a character outside strings stands for, once the document is parsed and converted. */
const HEAP_BYTES: Record<string, number | undefined> = {
  '[': 300,
  '{': 150,
  ':': 80,
  ',': 30,
  '"': 20,
  '.': 60,
  e: 30,
  E: 60,
  '-': 30,
};

/** MikroORM copies and serializes a value as it saves it. */
const COPIES = 2.5;

/** Refuses a document from its text alone if it has too many objects, or if the heap has no room for its values. */
export function checkObjectCount(text: string, source: string, limits: Limits): void {
  const mostInAll = OBJECTS_PER_MADE * Math.max(limits.objects, DEFAULT_LIMITS.objects);
  let [depth, listed, inAll, bytes] = [0, 0, 0, 2 * text.length];
  let isList = false;
  for (let i = 0; i < text.length; i++) {
    const character = text.charAt(i);
    bytes += HEAP_BYTES[character] ?? 0;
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
  bytes *= COPIES;
  if (bytes > heapLimit()) {
    throw errors.outOfMemory(
      `${source} needs about ${Math.round(bytes / 2 ** 20)} MB of memory, which is more than the heap has.`,
      'Split it, or give Node.js more memory with --max-old-space-size.',
    );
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

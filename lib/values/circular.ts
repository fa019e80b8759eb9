import { codeOf } from '../support/values.js';

/** Reads an attribute, or gives `undefined` if it waits for the reader. A real cycle throws when it is evaluated. */
export function unlessCircular<T>(read: () => T): T | undefined {
  try {
    return read();
  } catch (error) {
    if (codeOf(error) === 'CYCLE') return undefined;
    throw error;
  }
}

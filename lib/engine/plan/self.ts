import { isObject } from '../../support/values.js';
import type { Slot } from './slot.js';

/** The object in the making that a `self` stands for. */
export interface SlotReader {
  read(slot: Slot): unknown;
}

const READER = Symbol('reader');

interface Self {
  [READER]: SlotReader;
}

/** The class of the `self` that one plan's closures get: a getter per key, which evaluates on demand. */
export class SelfType {
  private readonly type = function (this: Self, reader: SlotReader) {
    this[READER] = reader;
  } as unknown as new (reader: SlotReader) => Self;

  expose(slot: Slot): void {
    Object.defineProperty(this.type.prototype, slot.key, {
      get(this: Self) {
        return this[READER].read(slot);
      },
      enumerable: true,
      configurable: true,
    });
  }

  create(reader: SlotReader): object {
    return new this.type(reader);
  }
}

/** What is behind a `self` that a closure passed on. */
export function readerBehind(value: unknown): SlotReader | undefined {
  return isObject(value) ? (value as Partial<Self>)[READER] : undefined;
}

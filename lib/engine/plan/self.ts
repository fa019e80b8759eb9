import { isObject } from '../../support/values.js';
import type { Slot } from './slot.js';

/** The object in the making that a `self` stands for. */
export interface SlotReader {
  read(slot: Slot): unknown;
  /** What the class has under a key that is no attribute. */
  readMember(key: string): unknown;
}

const READER = Symbol('reader');

interface Self {
  [READER]: SlotReader;
}

/** Ends the prototype chain of a `self`, so that only a key with no slot gets here. */
const CLASS_MEMBERS = new Proxy(
  {},
  {
    get: (base, key, self: Partial<Self>): unknown =>
      typeof key === 'symbol' || key in base ? Reflect.get(base, key) : self[READER]?.readMember(key),
  },
);

/** The class of the `self` that one plan's closures get: a getter per key, which evaluates on demand. */
export class SelfType {
  private readonly type = function (this: Self, reader: SlotReader) {
    this[READER] = reader;
  } as unknown as new (reader: SlotReader) => Self;

  constructor(hasClass: boolean) {
    if (hasClass) this.type.prototype = Object.create(CLASS_MEMBERS, { [READER]: { writable: true } }) as object;
  }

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

import { isObject } from '../../support/values.js';
import type { Slot } from './slot.js';

/** Reads the attributes of the unfinished object that a closure's `self` represents. */
export interface SlotReader {
  read(slot: Slot): unknown;
  /** The class's getter result, method or initial value for a key that is not an attribute. */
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

/** The reader of `value`, if it is a `self` that a closure returned or passed on. */
export function readerBehind(value: unknown): SlotReader | undefined {
  return isObject(value) ? (value as Partial<Self>)[READER] : undefined;
}

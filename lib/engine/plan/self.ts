import { isObject } from '../../support/values.js';
import type { Draft } from '../graph/draft.js';
import type { Slot } from './slot.js';

const DRAFT = Symbol('draft');

interface Self {
  [DRAFT]: Draft;
}

/** The class of the `self` that one plan's closures get: a getter per key, which evaluates on demand. */
export class SelfType {
  private readonly type = function (this: Self, draft: Draft) {
    this[DRAFT] = draft;
  } as unknown as new (draft: Draft) => Self;

  expose(slot: Slot): void {
    Object.defineProperty(this.type.prototype, slot.key, {
      get(this: Self) {
        return this[DRAFT].read(slot);
      },
      enumerable: true,
      configurable: true,
    });
  }

  create(draft: Draft): object {
    return new this.type(draft);
  }
}

/** The draft behind a `self` that a closure passed on. */
export function draftBehind(value: unknown): Draft | undefined {
  return isObject(value) ? (value as Partial<Self>)[DRAFT] : undefined;
}

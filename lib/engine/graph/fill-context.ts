import { types } from 'node:util';
import type { Faker } from '@faker-js/faker';
import type { FillContext } from '../model/computed.js';
import { WideUniqueFiller, type SmallUniqueFiller } from '../model/constraints.js';
import type { Model } from '../model/model.js';
import { choose } from './choice.js';
import type { Draft } from './draft.js';
import { ABSENT, BUSY, isPresent, LEFT_OUT } from './states.js';
import { unlessCircular } from '../../values/circular.js';
import { take } from './claims.js';

/** Implements `FillContext` for a draft: what autofill and `kinds` may read of it. */
export class DraftFillContext implements FillContext {
  constructor(private readonly draft: Draft) {}

  get model(): Model {
    return this.draft.plan.model;
  }

  get factory(): FillContext['factory'] {
    return this.draft.plan.factory;
  }

  get faker(): Faker {
    return this.draft.run.env.random.faker;
  }

  get fillsTables(): boolean {
    return this.draft.saving && this.draft.run.env.stored?.fillsTables === true;
  }

  between(range: readonly [number, number]): number {
    return this.draft.run.env.random.between(range);
  }

  count(scope: string, first: () => number): number {
    return this.draft.run.env.unique.count(scope, first);
  }

  isFilled(key: string): boolean {
    return this.draft.isFilled(this.draft.plan.slot(key));
  }

  isGiven(key: string): boolean {
    const slot = this.draft.plan.slots.get(key);
    return slot !== undefined && this.draft.sources.bySlot[slot.index] !== undefined && !this.draft.isFilled(slot);
  }

  read(key: string): unknown {
    const { draft } = this;
    const slot = draft.plan.slots.get(key);
    const source = slot && draft.sources.bySlot[slot.index];
    if (!slot || source === undefined) return undefined;
    const value = draft.values[slot.index];
    if (value !== undefined) return isPresent(value) ? value : undefined;
    // An async closure might read the attribute being filled after an `await`, too late to catch the cycle here.
    if (types.isAsyncFunction(source)) return undefined;
    return unlessCircular(() => draft.read(slot));
  }

  settled(key: string): unknown {
    const { draft } = this;
    const slot = draft.plan.slots.get(key);
    const isOpen = slot && draft.values[slot.index] === undefined && draft.isFilled(slot);
    return isOpen ? undefined : this.read(key);
  }

  hasWideUniqueFiller(key: string): boolean {
    const slot = this.draft.plan.slots.get(key);
    return slot !== undefined && this.draft.sources.bySlot[slot.index] instanceof WideUniqueFiller;
  }

  pendingSource(key: string): unknown {
    const { index } = this.draft.plan.slot(key);
    const value = this.draft.values[index];
    return value === undefined || value === BUSY ? this.draft.sources.bySlot[index] : undefined;
  }

  peek(key: string): unknown {
    const { draft } = this;
    const slot = draft.plan.slot(key);
    const value = draft.values[slot.index];
    if (isPresent(value) || value === LEFT_OUT) return value;
    return value === ABSENT || draft.sources.bySlot[slot.index] === undefined ? undefined : draft.read(slot);
  }

  get memo(): Map<unknown, unknown> {
    return (this.draft.memo ??= new Map());
  }

  isTaken(scope: string, value: string): boolean {
    return this.draft.run.env.unique.has(scope, value);
  }

  take(scope: string, value: string): void {
    take(this.draft, scope, value);
  }

  choose(key: string): unknown {
    const slot = this.draft.plan.slot(key);
    return choose(this.draft, slot, (slot.property?.filler ?? slot.property?.lateFiller) as SmallUniqueFiller);
  }
}

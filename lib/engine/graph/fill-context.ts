import type { Faker } from '@faker-js/faker';
import { remember } from '../../support/values.js';
import type { FillContext } from '../model/computed.js';
import type { Model } from '../model/model.js';
import type { Draft } from './draft.js';

/** A draft as autofill and `kinds` see it. */
export class DraftFillContext implements FillContext {
  constructor(private readonly draft: Draft) {}

  get model(): Model {
    return this.draft.plan.model;
  }

  get factoryName(): string {
    return this.draft.plan.factory.name;
  }

  get isDefined(): boolean {
    return this.draft.plan.factory.definition.place !== undefined;
  }

  get faker(): Faker {
    return this.draft.run.env.random.faker;
  }

  between(range: readonly [number, number]): number {
    return this.draft.run.env.random.between(range);
  }

  count(scope: string, first: () => number): number {
    return this.draft.run.env.unique.count(scope, first);
  }

  once<T>(key: string, make: () => T): T {
    return remember((this.draft.memo ??= new Map<unknown, unknown>()), key, make) as T;
  }

  has(key: string): boolean {
    return this.draft.plan.slots.has(key);
  }

  read(key: string): unknown {
    // What the constructor works out is not known yet.
    if (this.model.shape?.derives(key) && !this.isGiven(key)) return undefined;
    return this.draft.read(this.draft.plan.slot(key));
  }

  isFilled(key: string): boolean {
    return this.draft.isFilled(this.draft.plan.slot(key));
  }

  isGiven(key: string): boolean {
    const slot = this.draft.plan.slots.get(key);
    return slot !== undefined && this.draft.sources.bySlot[slot.index] !== undefined && !this.draft.isFilled(slot);
  }

  isRow(value: unknown): boolean {
    return this.draft.run.isRow(value);
  }
}

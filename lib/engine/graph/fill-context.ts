import type { Faker } from '@faker-js/faker';
import type { FillContext } from '../model/computed.js';
import type { Scarce } from '../model/constraints.js';
import type { Model } from '../model/model.js';
import { choose } from './choice.js';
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

  isFilled(key: string): boolean {
    return this.draft.isFilled(this.draft.plan.slot(key));
  }

  isGiven(key: string): boolean {
    const slot = this.draft.plan.slots.get(key);
    return slot !== undefined && this.draft.sources.bySlot[slot.index] !== undefined && !this.draft.isFilled(slot);
  }

  choose(key: string): unknown {
    const slot = this.draft.plan.slot(key);
    return choose(this.draft, slot, (slot.property?.filler ?? slot.property?.lateFiller) as Scarce);
  }
}

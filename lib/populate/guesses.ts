import type { Draft } from '../engine/graph/draft.js';
import { isPresent } from '../engine/graph/states.js';
import type { Property } from '../engine/model/model.js';
import type { Slot } from '../engine/plan/slot.js';
import { FactoryError } from '../errors.js';

export const isGuessed = ({ reference }: Slot): boolean => reference?.declared === false;

/** The references that only their names suggest. One that a call cannot honour is filled as any other column. */
export class Guesses {
  readonly dropped = new Set<Property | undefined>();
  /** The references of the current chunk that asked for a new row. After a failure, the one without a key caused it. */
  readonly asked: { slot: Slot; draft?: Draft }[] = [];

  /** Drops the reference that caused an error, so that the call can start over. Throws if that is no remedy. */
  dropCauseOf(error: unknown, isRolledBack: boolean): void {
    const slot = this.asked.splice(0).findLast(({ slot, draft }) => !isPresent(draft?.values[slot.index]))?.slot;
    if (!slot || this.dropped.has(slot.property) || !(error instanceof FactoryError)) throw error;
    // An error from the user's own code must not go unseen.
    if (!isRolledBack || error.code === 'ATTRIBUTE_FAILED') {
      const guess = `"${slot.key}" was taken for the key of a ${slot.reference?.target.name} because of its name.`;
      const fix = `If it is none, set \`references: { ${slot.key}: false }\`.`;
      throw new FactoryError(error.code, `${error.message}\n  ${guess} ${fix}`, { cause: error.cause });
    }
    this.dropped.add(slot.property);
  }
}

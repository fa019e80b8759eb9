import { after, inOrder, type Pending } from '../../support/eventually.js';
import type { Draft } from '../graph/draft.js';
import type { Slot } from '../plan/slot.js';
import { Replacing } from '../plan/sources.js';
import { makePivots } from '../values/associated.js';
import { settle } from '../values/slot-value.js';
import { link } from './link.js';

/** Under an async strategy, closures go last, so that none has to wait for an association halfway through. */
export function settleAssociations(draft: Draft): Pending {
  return draft.run.mode.async ? inOrder(draft.sources.order, draft, settleIfNoClosure) : undefined;
}

function settleIfNoClosure(slot: Slot, draft: Draft): Pending {
  const source = draft.sources.bySlot[slot.index];
  const isClosure = typeof source === 'function' || source instanceof Replacing;
  return isClosure || isLate(slot, draft) ? undefined : settle(slot, draft);
}

/** Evaluates every slot that is not late. After a wait it starts again, and skips the settled slots. */
export function settleAttributes(draft: Draft): Pending {
  const { order } = draft.sources;
  for (let i = 0; i < order.length; i++) {
    const slot = order[i] as Slot;
    const pending = isLate(slot, draft) ? undefined : settle(slot, draft);
    if (pending) return pending.then(settleAttributes.bind(undefined, draft));
  }
  return undefined;
}

function isLate(slot: Slot, draft: Draft): boolean {
  return slot.late && draft.request.form.makesObject;
}

/** Makes and links what needs the object to exist: its children, and the rows of its pivot entities. */
export function settleChildren(draft: Draft): Pending {
  if (!draft.plan.model.isEntity || !draft.request.form.makesObject) return undefined;
  return inOrder(draft.sources.order, draft, settleIfLate);
}

function settleIfLate(slot: Slot, draft: Draft): unknown {
  return slot.late ? settleAndLink(slot, draft) : slot.relation?.pivot && makePivots(slot, draft);
}

function settleAndLink(slot: Slot, draft: Draft): unknown {
  return after(settle(slot, draft), () => {
    link(slot, draft);
    return makePivots(slot, draft);
  });
}

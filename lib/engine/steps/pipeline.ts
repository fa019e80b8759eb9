import { now } from '../../support/clock.js';
import { after, inOrder, type Eventually, type Pending } from '../../support/eventually.js';
import { assemble, link, makePivots, runBeforeInstantiate } from './link.js';
import { runHooks } from '../values/user-code.js';
import { Draft, type Request } from '../graph/draft.js';
import { applyPlan, applyRecipe, completeSources } from './apply-layers.js';
import { settle } from '../values/slot-value.js';
import type { Slot } from '../plan/slot.js';

/** Makes one object. */
export function make(order: Request, index: number): Eventually<unknown> {
  const { run } = order;
  run.expect(1);
  run.objects++;
  const draft = new Draft(order, index);
  order.parentLink?.made?.push(draft);
  run.timings?.set(draft, now());
  return advance(draft, 0);
}

/** Takes a draft through its steps from `step` on. They are written out, as the compiler cannot inline a list. */
function advance(draft: Draft, step: number): Eventually<unknown> {
  let pending: Pending;
  if (step <= 0 && (pending = applyPlan(draft))) return resume(pending, draft, 1);
  if (step <= 1 && (pending = applyRecipe(draft))) return resume(pending, draft, 2);
  if (step <= 2) completeSources(draft);
  if (step <= 2 && (pending = settleAssociations(draft))) return resume(pending, draft, 3);
  if (step <= 3 && (pending = settleEarly(draft))) return resume(pending, draft, 3);
  if (step <= 4 && (pending = runBeforeInstantiate(draft))) return resume(pending, draft, 5);
  if (step <= 5 && (pending = assemble(draft))) return resume(pending, draft, 6);
  if (step <= 6 && (pending = settleLate(draft))) return resume(pending, draft, 7);
  if (step <= 7 && (pending = runFinalHooks(draft))) return resume(pending, draft, 8);
  const { timings } = draft.run;
  timings?.set(draft, now() - (timings.get(draft) ?? 0));
  return draft.object;
}

async function resume(pending: Promise<unknown>, draft: Draft, step: number): Promise<unknown> {
  await pending;
  return advance(draft, step);
}

/** Under an async strategy, closures go last, so that none has to wait for an association halfway through. */
function settleAssociations(draft: Draft): Pending {
  return draft.run.mode.async ? inOrder(draft.sources.order, draft, settleIfNoClosure) : undefined;
}

function settleIfNoClosure(slot: Slot, draft: Draft): Pending {
  return isLate(slot, draft) || typeof draft.sources.bySlot[slot.index] === 'function'
    ? undefined
    : settle(slot, draft);
}

/** Stops at a slot that must be waited for. Called again, it passes over those that are settled. */
function settleEarly(draft: Draft): Pending {
  const { order } = draft.sources;
  for (let i = 0; i < order.length; i++) {
    const slot = order[i] as Slot;
    const pending = isLate(slot, draft) ? undefined : settle(slot, draft);
    if (pending) return pending;
  }
  return undefined;
}

function isLate(slot: Slot, draft: Draft): boolean {
  return slot.late && draft.request.form !== 'attributes';
}

function settleLate(draft: Draft): Pending {
  if (!draft.plan.model.isEntity || draft.request.form === 'attributes') return undefined;
  return inOrder(draft.sources.order, draft, settleIfLate);
}

function settleIfLate(slot: Slot, draft: Draft): unknown {
  return slot.late ? settleAndLink(slot, draft) : makePivots(slot, draft);
}

function settleAndLink(slot: Slot, draft: Draft): unknown {
  return after(settle(slot, draft), () => {
    link(slot, draft);
    return makePivots(slot, draft);
  });
}

function runFinalHooks(draft: Draft): Pending {
  const { form, behaviour } = draft.request;
  if (!behaviour.hasHooks) return undefined;
  if (form === 'stub') return runHooks(draft, 'afterStub');
  return form === 'instance' ? runHooks(draft, 'afterBuild') : undefined;
}

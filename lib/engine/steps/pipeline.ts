import { now } from '../../support/clock.js';
import type { Eventually, Pending } from '../../support/eventually.js';
import { Draft, type Request } from '../graph/draft.js';
import { runHooks } from '../values/user-code.js';
import { applyCall, applyDefinition, completeSources } from './apply-layers.js';
import { runBeforeInstantiate } from './instantiate.js';
import { checkConstraints, settleConstrained } from './keep-constraints.js';
import { keepRules } from './keep-rules.js';
import { settleAssociations, settleAttributes, settleChildren } from './settle-slots.js';

type Step = (draft: Draft) => Pending;

/** Makes one object. */
export function make(request: Request, index: number): Eventually<unknown> {
  const { run } = request;
  run.expect(1);
  run.objects++;
  const draft = new Draft(request, index);
  run.timings?.set(draft, now());
  return advance(draft);
}

/**
 * The life of one object. When a step has to wait, this runs again afterwards and goes on with the next.
 * The steps are written out, as the compiler cannot inline a list.
 */
function advance(draft: Draft): Eventually<unknown> {
  const pending =
    take(applyDefinition, draft) ??
    take(applyCall, draft) ??
    take(completeSources, draft) ??
    take(direct, draft) ??
    take(settleConstrained, draft) ??
    take(settleAssociations, draft) ??
    take(settleAttributes, draft) ??
    take(keepRules, draft) ??
    take(checkConstraints, draft) ??
    take(runBeforeInstantiate, draft) ??
    take(assemble, draft) ??
    take(settleChildren, draft) ??
    take(runFinalHooks, draft);
  if (pending) return pending.then(advance.bind(undefined, draft));
  const { timings } = draft.run;
  timings?.set(draft, now() - (timings.get(draft) ?? 0));
  return draft.object;
}

/** Runs a step. After a wait, it skips the steps up to and including the one that waited. */
function take(step: Step, draft: Draft): Pending {
  if (draft.pausedAt === undefined) {
    const pending = step(draft);
    if (pending !== undefined) draft.pausedAt = step;
    return pending;
  }
  if (draft.pausedAt === step) draft.pausedAt = undefined;
  return undefined;
}

function direct(draft: Draft): Pending {
  return draft.run.mode.director?.prepare(draft);
}

function assemble(draft: Draft): Pending {
  return draft.request.form.assemble(draft);
}

function runFinalHooks(draft: Draft): Pending {
  const { form, behaviour } = draft.request;
  return behaviour.hasHooks && form.finalHook ? runHooks(draft, form.finalHook) : undefined;
}

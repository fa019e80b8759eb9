import type { Draft } from '../engine/graph/draft.js';
import { runListeners, type Run } from '../engine/graph/run.js';

/**
 * Reports each object of a finished call to the listeners. The time spent saving is split among the top-level objects.
 */
export function reportRun(run: Run, total?: number): void {
  const timings = [...(run.timings ?? [])].filter(([{ plan }]) => plan.model.isEntity || plan.model.open);
  const tops = timings.filter(([draft]) => !draft.parent);
  const saving =
    total === undefined ? 0 : Math.max(0, total - tops.reduce((sum, [, time]) => sum + time, 0)) / tops.length;

  const rows = new Map<Draft, number>();
  for (const [draft] of timings) {
    if (!draft.saving || !draft.plan.model.isEntity || !draft.request.form.makesObject) continue;
    for (let each: Draft | undefined = draft; each; each = each.parent) rows.set(each, (rows.get(each) ?? 0) + 1);
  }
  for (const [draft, time] of timings) {
    const event = {
      factory: draft.plan.factory.name,
      traits: draft.request.recipe.traits.map(use => use.name),
      strategy: run.mode.name,
      path: draft.path,
      topLevel: !draft.parent,
      rows: rows.get(draft) ?? 0,
      duration: draft.parent ? time : time + saving,
    };
    for (const listener of runListeners) listener(event);
  }
}

import type { Recipe } from '../definition/recipe.js';
import { evaluate } from '../engine/steps/evaluate.js';
import { resolveFactory } from '../engine/plan/lookup.js';
import { Run, runListeners, type Evaluator } from '../engine/graph/run.js';
import { readMember } from '../engine/values/class-members.js';
import { resolve } from '../engine/values/markers.js';
import { read } from '../engine/values/slot-value.js';
import { errors } from '../errors.js';
import { state } from '../state.js';
import { captureCall, leaving, traced } from '../support/call-site.js';
import { now } from '../support/clock.js';
import type { Made } from '../types/factory.js';
import type { NamedStrategy } from './index.js';
import { toJson } from './json.js';
import { reportRun } from './report.js';
import { atomically, syncCalls } from './saving/atomically.js';
import { findSaved, saveRun, saveSubgraph } from './saving/save-run.js';

const EVALUATOR: Evaluator = { evaluate, resolve, read, readMember, findSaved, saveNow: saveSubgraph };

/** A finished run, as a strategy's `result` sees it. */
function madeBy(run: Run, recipe: Recipe, value: unknown): Made {
  return {
    value,
    get objects() {
      return run.drafts.map(draft => draft.object as object);
    },
    save: options => saveRun(run, options?.defer ?? false),
    json: () => toJson(run, value, resolveFactory(run.env, recipe.factory).model),
  };
}

/** Capturing a call takes about 20 µs, which would slow a long loop of `create` on SQLite by 5% or more. */
const CAPTURES_PER_TEST = 100;
let captures: { level?: object; count: number } = { count: 0 };

function mayCapture(): boolean {
  // Each test and suite has a map of stories of its own, which here tells one test from the next.
  const level = state.stories.at(-1);
  if (captures.level !== level) captures = { level, count: 0 };
  return captures.count++ < CAPTURES_PER_TEST;
}

/** Runs a strategy. Under an async one, mistakes in `readRecipe()` reject rather than throw. */
export function executeAsync(mode: NamedStrategy, readRecipe: () => Recipe): Promise<unknown> {
  state.keyGuards.lift();
  return traced(() => {
    const recipe = readRecipe();
    return atomically(recipe.em, async scope => {
      const run = start(mode);
      const began = run.timings && now();
      try {
        const result = await mode.strategy.result(madeBy(run, recipe, await evaluate(run, recipe)));
        if (began !== undefined) reportRun(run, now() - began);
        return result;
      } finally {
        if (run.undo) scope.onUndo(() => run.abandon());
      }
    });
  }, mayCapture());
}

export function execute(mode: NamedStrategy, recipe: Recipe): unknown {
  if (mode.async) return executeLater(mode, recipe);
  if (syncCalls.depth >= state.limits.depth) throw errors.endlessCalls();
  const reguard = state.keyGuards.lift();
  const run = start(mode);
  syncCalls.depth++;
  try {
    const value = evaluate(run, recipe);
    const result = mode.valueOnly ? value : mode.strategy.result(madeBy(run, recipe, value));
    if (run.timings) reportRun(run);
    return result;
  } catch (error) {
    run.abandon();
    if (syncCalls.depth === 1) syncCalls.waiting = [];
    throw leaving(error, captureCall());
  } finally {
    if (--syncCalls.depth === 0) while (syncCalls.waiting.length > 0) syncCalls.waiting.shift()?.();
    reguard?.();
  }
}

/** A separate function, since a closure inside `execute` would cost every synchronous call an allocation. */
function executeLater(mode: NamedStrategy, recipe: Recipe): Promise<unknown> {
  return executeAsync(mode, () => recipe);
}

function start(mode: NamedStrategy): Run {
  const run = new Run(state, mode, EVALUATOR);
  if (runListeners.size > 0) run.timings = new Map();
  return run;
}

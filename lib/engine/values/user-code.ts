import type { Callback, HookName } from '../../definition/behaviour.js';
import { errors, locate } from '../../errors.js';
import { inOrder, isThenable, type Eventually, type Pending } from '../../support/eventually.js';
import { isObject } from '../../support/values.js';
import { Draft } from '../graph/draft.js';
import type { Slot } from '../plan/slot.js';

/** Turns a thenable from user code into a promise. Throws if the strategy is synchronous. */
export function awaited(draft: Draft, result: unknown, culprit: string): Eventually<unknown> {
  if (!isThenable(result)) return result;
  const promise = Promise.resolve(result);
  if (draft.run.mode.async) return promise;
  promise.catch(() => undefined);
  throw errors.asyncInSync(culprit, draft.run.mode.name);
}

/** A synchronous strategy refuses an `async` function without calling it, so that it starts no query. */
function refuseAsync({ run: { mode } }: Draft, code: unknown, culprit: string): void {
  if (!mode.async && (code as { [Symbol.toStringTag]?: string })[Symbol.toStringTag] === 'AsyncFunction')
    throw errors.asyncInSync(culprit, mode.name);
}

export function callClosure(draft: Draft, closure: unknown, self = draft.self): Eventually<unknown> {
  refuseAsync(draft, closure, 'The closure');
  return finishCall(draft, (closure as Callback)(self, draft.context));
}

/** Removes the guards on unsaved primary keys as soon as a closure or hook has its result. */
export function finishCall(draft: Draft, returned: unknown): Eventually<unknown> {
  const result = awaited(draft, returned, 'The closure');
  const { keyGuards } = draft.run.env;
  if (result instanceof Promise) return result.finally(keyGuards.lift.bind(keyGuards));
  keyGuards.lift();
  return result;
}

/** A slot's value as a closure gets it. */
export function visibleValue(draft: Draft, slot: Slot, value: unknown): unknown {
  if (!isObject(value)) return value;
  // A draft as a value stands for an object that is still being made.
  const visible = value instanceof Draft ? (value.object ?? value.self) : value;
  const { catalog, keyGuards } = draft.run.env;
  if (catalog && (slot.relation || !slot.property)) keyGuards.guard(draft.run, visible, 'closure');
  return visible;
}

/** Runs user code that belongs to a whole object, and adds the object's path to any error. */
export function runUserCode<T>(draft: Draft, culprit: string, work: (input: T) => unknown, input: T): unknown {
  try {
    refuseAsync(draft, work, culprit);
    const result = awaited(draft, work(input), culprit);
    return result instanceof Promise ? result.catch(blame.bind(undefined, draft, culprit)) : result;
  } catch (error) {
    return blame(draft, culprit, error);
  }
}

function blame(draft: Draft, culprit: string, error: unknown): never {
  draft.run.env.keyGuards.lift();
  throw locate(error, draft.site(), culprit);
}

export function runHooks(draft: Draft, name: HookName): Pending {
  const hooks = draft.request.behaviour.hooks[name];
  if (hooks.length === 0) return undefined;
  const beforeSaving = (name === 'afterBuild' || name === 'beforeCreate') && draft.run.env.catalog !== undefined;
  return inOrder(hooks, undefined, hook => {
    if (beforeSaving) guardAssociations(draft);
    const call = hook.bind(undefined, draft.object as object);
    const result = runUserCode(draft, `The \`${name}\` hook`, call, draft.context);
    return beforeSaving ? finishCall(draft, result) : result;
  });
}

/** Makes it an error to read an association's unsaved primary key. The object's own key is not guarded. */
function guardAssociations(draft: Draft): void {
  const seen = new Set<unknown>([draft.object]);
  for (const value of Object.values(draft.attributes())) draft.run.env.keyGuards.guard(draft.run, value, 'hook', seen);
}

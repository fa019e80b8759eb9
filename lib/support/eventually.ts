/** A value now, or later. The evaluator is written once over this type and serves both sync and async strategies. */
export type Eventually<T> = T | Promise<T>;

/** Nothing when the work is done, a promise while it is not. */
export type Pending = Promise<unknown> | undefined;

export function after<T, R>(value: Eventually<T>, next: (value: T) => Eventually<R>): Eventually<R> {
  return value instanceof Promise ? value.then(next) : next(value);
}

/** Runs `step` on each item in turn, and leaves the synchronous path only when a step does. */
export function inOrder<T, C>(items: readonly T[], context: C, step: (item: T, context: C) => unknown): Pending {
  for (let i = 0; i < items.length; i++) {
    const outcome = step(items[i] as T, context);
    if (outcome instanceof Promise) return resume(outcome, items, context, step, i + 1);
  }
  return undefined;
}

async function resume<T, C>(
  first: Promise<unknown>,
  items: readonly T[],
  context: C,
  step: (item: T, context: C) => unknown,
  from: number,
): Promise<void> {
  await first;
  for (let i = from; i < items.length; i++) {
    const outcome = step(items[i] as T, context);
    if (outcome instanceof Promise) await outcome;
  }
}

export function mapInOrder<T, R>(items: readonly T[], map: (item: T, index: number) => Eventually<R>): Eventually<R[]> {
  const results: R[] = [];
  const keep = (result: R): unknown => results.push(result);
  return after(
    inOrder(items, undefined, item => after(map(item, results.length), keep)),
    () => results,
  );
}

export function isThenable(value: unknown): value is PromiseLike<unknown> {
  return typeof value === 'object' && value !== null && typeof (value as PromiseLike<unknown>).then === 'function';
}

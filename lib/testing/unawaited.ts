/** Finds assertions whose promise a test never awaited. */
import { AsyncLocalStorage } from 'node:async_hooks';
import { isLateWork } from '../database/late-work.js';
import { errors, type FactoryError } from '../errors.js';
import { captureCall, pointAt } from '../support/call-site.js';
import type { Trace } from '../support/frames.js';

interface Call {
  readonly name: string;
  readonly trace: Trace;
  /** How many more calls of `then` are the runner's own, which wrap the promise before the test gets it. */
  runnerThens: number;
  awaited: boolean;
  /** Resolves when the assertion has finished, with either result. */
  finished?: Promise<unknown>;
}

const watching = new AsyncLocalStorage<AwaitWatch>();
/** Serves a runner that does not run a test in its async context, and so runs one at a time. */
let latest: AwaitWatch | undefined;

/** The assertions of one test. */
export class AwaitWatch {
  readonly calls: Call[] = [];
  open = true;

  static begin(): AwaitWatch {
    return (latest = new AwaitWatch());
  }

  run<T>(work: () => T): T {
    return watching.run(this, work);
  }

  /** The error for the first assertion that was not awaited. Their queries finish first, so none reaches the next test. */
  async end(failed: boolean): Promise<FactoryError | undefined> {
    this.open = false;
    // A test that failed may not have reached its `await`.
    if (failed) return undefined;
    for (const call of this.calls) if (!call.awaited) await call.finished;
    const [first, ...others] = this.calls.filter(call => !call.awaited);
    if (!first) return undefined;
    const error = errors.invalidInput(
      `\`${first.name}\` was not awaited${others.length > 0 ? `, like ${others.length} more in this test` : ''}.`,
      'It reads the database, so put `await` before it.',
    );
    return pointAt(error, first.trace);
  }
}

/** `await` calls `then` on a subclass of Promise, and not on a plain one. */
class WatchedPromise<T> extends Promise<T> {
  static override get [Symbol.species](): PromiseConstructor {
    return Promise;
  }

  private call!: Call;

  static of<T>(result: Promise<T>, call: Call, inTest: boolean): WatchedPromise<T> {
    const promise = new WatchedPromise<T>((resolve, reject) => {
      result.then(resolve, (error: Error) => reject(pointAt(error, call.trace)));
    });
    promise.call = call;
    // The end of the test reports a missing `await`. An unhandled rejection would be blamed on another test.
    if (inTest) call.finished = Promise.prototype.then.call(promise, undefined, () => undefined);
    return promise;
  }

  override then<A = T, B = never>(
    onResult?: ((value: T) => A | PromiseLike<A>) | null,
    onError?: ((reason: unknown) => B | PromiseLike<B>) | null,
  ): Promise<A | B> {
    const { call } = this;
    const next = super.then(onResult, onError);
    if (call.runnerThens-- > 0) return WatchedPromise.of(next, call, call.finished !== undefined);
    call.awaited = true;
    return next;
  }
}

/**
 * Runs an assertion, so that its errors point at the caller, and its test fails unless it is awaited.
 * `runnerThens` is the length of the chain that a runner puts on the promise of a matcher.
 */
export function mustBeAwaited<T>(name: string, assertion: () => Promise<T>, runnerThens = 0): Promise<T> {
  const call: Call = { name, trace: captureCall(), runnerThens, awaited: false };
  // A runner makes its chain at once, and `await` calls `then` only after this.
  void Promise.resolve().then(() => (call.runnerThens = 0));
  const watch = watching.getStore()?.open ? watching.getStore() : latest;
  const inTest = watch?.open === true && !isLateWork();
  if (inTest) watch.calls.push(call);
  return WatchedPromise.of(assertion(), call, inTest);
}

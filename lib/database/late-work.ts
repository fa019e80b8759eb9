/** Detects late work: statements from code that was started by a test which has already ended. */
import { AsyncLocalStorage } from 'node:async_hooks';
import { errors } from '../errors.js';
import { notice } from '../support/notices.js';
import type { EntityManager } from '../orm/base/core.js';

export const LATE_WORK = ['warn', 'refuse', 'allow'] as const;

const startedBy = new AsyncLocalStorage<TestAttempt | undefined>();
let running: TestAttempt | undefined;

/** One attempt at a test, from its first `beforeEach` hook to its last `afterEach` hook. */
export class TestAttempt {
  /** The runner has stopped waiting for the test, whose code may still be running. */
  timedOut = false;
  ended = false;

  private constructor(
    readonly title: string,
    readonly lateWork: (typeof LATE_WORK)[number] | undefined,
  ) {}

  static begin(title: string, lateWork: TestAttempt['lateWork']): TestAttempt {
    return (running = new TestAttempt(title, lateWork));
  }

  /** Attributes `work`, and all asynchronous work that it starts, to this attempt. */
  run<T>(work: () => T): T {
    return startedBy.run(this, work);
  }

  end(timedOut: boolean): void {
    this.ended = true;
    this.timedOut = timedOut;
    if (running === this) running = undefined;
  }
}

/** Attributes `work`, and all asynchronous work that it starts, to no test, even if a test calls it. */
export function outsideTests<T>(work: () => T): T {
  return startedBy.run(undefined, work);
}

/** Whether the calling code was started by a test that has ended. */
export function isLateWork(): boolean {
  return startedBy.getStore()?.ended === true;
}

/** Warns of late work or refuses it. Call it for each statement of the application, in the async context of its sender. */
export function admitStatement(): void {
  const sender = startedBy.getStore();
  if (!sender?.ended || sender.lateWork === 'allow') return;
  const problem =
    `A statement came from a test that has ended, "${sender.title}"${sender.timedOut ? ', which timed out' : ''}, ` +
    (running ? `while "${running.title}" was running.` : 'while no test was running.');
  const fix =
    "Await that work in its test. For a server that tests share, start it in a hook before all of them, or set `lateWork: 'allow'`.";
  if (sender.lateWork === 'refuse' || sender.timedOut) throw errors.invalidInput(`${problem} It was refused.`, fix);
  notice(`${problem}\n  ${fix} \`lateWork: 'refuse'\` keeps it from the database.`);
}

/** For each driver, the function that stops refusing late work after its run has ended. */
export const lateWorkWatches = new WeakMap<object, () => void>();

export function stopWatching(em: EntityManager): void {
  lateWorkWatches.get(em.getDriver())?.();
  lateWorkWatches.delete(em.getDriver());
}

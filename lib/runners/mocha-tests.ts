/** Runs each attempt at a mocha test inside its isolation. */
import { errors } from '../errors.js';
import { outsideTests } from '../database/late-work.js';
import { codeOf, isObject, messageOf } from '../support/values.js';
import { mustSkip, type IsolatedTest } from './isolated-test.js';
import { HOOK_TIMEOUT_MS, type BeginTest } from './shell.js';

type Done = (error?: unknown) => void;

interface Runnable {
  readonly parent: Suite;
  run(done: Done): void;
}

interface Test extends Runnable {
  readonly state?: string;
  readonly err?: unknown;
  fullTitle(): string;
}

interface Hook extends Runnable {
  readonly fn: unknown;
  /** Fails the hook's test, and not the hook, which would abort the run. */
  error(error: unknown): void;
}

interface Suite {
  readonly parent?: Suite;
  getHooks(kind: 'beforeEach' | 'afterEach'): Hook[];
}

interface HookContext {
  readonly currentTest?: Test;
  runnable(): Hook;
  skip(): never;
  timeout(milliseconds: number): void;
}

export type HookFunction = (this: HookContext) => Promise<void>;

interface Attempt {
  readonly test: Test;
  readonly isolated: IsolatedTest;
  /** The error that was reported to mocha for the test's body. */
  reported?: unknown;
  /** The error of one of the user's hooks around the test. */
  hookError?: unknown;
  timedOut?: boolean;
}

let current: Attempt | undefined;
const adopted = new WeakSet<Hook>();

const shows = (error: unknown, refusal: unknown): boolean =>
  Boolean(error) && messageOf(error).includes(messageOf(refusal));

function hooksAround({ parent }: { parent?: Suite }, kind: 'beforeEach' | 'afterEach'): Hook[] {
  return parent ? [...parent.getHooks(kind), ...hooksAround(parent, kind)] : [];
}

/**
 * Runs a test or hook in the test's async context, and leaves that context before `done`, from which mocha continues.
 * It wraps `run`, since mocha copies `fn` for a retry and counts its parameters.
 */
function adopt(runnable: Runnable, report: (error: unknown, done: Done, owner: Attempt) => void): void {
  const run = runnable.run.bind(runnable);
  runnable.run = done => {
    const owner = current;
    if (!owner) return run(done);
    owner.isolated.run(() =>
      run(error => {
        owner.timedOut ||= codeOf(error) === 'ERR_MOCHA_TIMEOUT';
        outsideTests(() => report(error, done, owner));
      }),
    );
  };
}

/** Resolves to the test's refusal, if it has one. */
async function end({ test, isolated, timedOut, hookError }: Attempt): Promise<unknown> {
  const error = test.state === 'failed' ? test.err : hookError;
  // Mocha prints the end of the stack below the diff, when the run ends.
  const attach = (text: string): boolean =>
    isObject(error) &&
    'stack' in error &&
    Reflect.set(error, 'stack', `${String(error.stack).trimEnd()}\n\n${text.replace(/^(?=.)/gm, '    ')}\n`);
  try {
    await isolated.end({ failed: test.state === 'failed' || hookError !== undefined, timedOut, attach });
    return undefined;
  } catch (error) {
    if (isolated.isRefusal(error)) return error;
    throw error;
  }
}

function withRefusal(error: unknown, refusal: unknown): unknown {
  if (!refusal || shows(error, refusal)) return error;
  return error ? errors.cannotIsolate(messageOf(refusal), error, `The test also failed: ${messageOf(error)}`) : refusal;
}

/** Ends a test whose isolation is still open, because a failing `afterEach` hook made mocha skip ours. */
export async function endAbandonedTest(): Promise<void> {
  const abandoned = current;
  current = undefined;
  abandoned?.isolated.onFailure();
  if (abandoned) await end(abandoned);
}

export function hook(work: (context: HookContext) => Promise<void>): HookFunction {
  return function mikroFactory() {
    this.timeout(HOOK_TIMEOUT_MS);
    return work(this);
  };
}

/** Makes a hook run after the others of its suite. */
function moveLast(hooks: Hook[], fn: HookFunction): void {
  const position = hooks.findIndex(each => each.fn === fn);
  if (position >= 0) hooks.push(...hooks.splice(position, 1));
}

/**
 * Reports a test's result to mocha. If the user has no `afterEach` hook, isolation ends first, so a refusal counts
 * once.
 */
function reportTest(error: unknown, done: Done, owner: Attempt): void {
  const report = (refusal: unknown): void => {
    owner.reported = withRefusal(error, refusal);
    done(owner.reported);
  };
  if (error || hooksAround(owner.test, 'afterEach').length > 1) return report(owner.isolated.refusal());
  // An error other than a refusal is thrown again in our `afterEach` hook.
  void end(owner).then(report, () => report(undefined));
}

export function hooksOfTests(begin: BeginTest): Record<'beforeEach' | 'afterEach', HookFunction> {
  let own: Attempt | undefined;

  const afterEach = hook(async context => {
    const ending = own;
    if (!ending || ending !== current) return;
    current = undefined;
    const { test, isolated, reported } = ending;
    if (test.state === 'failed') isolated.onFailure();
    const refusal = await end(ending);
    // An attempt that mocha will retry has no `state`, and is not failed here.
    if (refusal && test.state && !shows(reported, refusal)) context.runnable().error(refusal);
  });

  const beforeEach = hook(async context => {
    const { currentTest: test } = context;
    if (!test || current?.test === test) return;
    await endAbandonedTest();
    if (mustSkip()) context.skip();
    const isolated = await begin(test.fullTitle());
    if (!isolated) return;
    current = own = { test, isolated };
    moveLast(context.runnable().parent.getHooks('afterEach'), afterEach);
    adopt(test, reportTest);
    for (const each of [...hooksAround(test, 'beforeEach'), ...hooksAround(test, 'afterEach')]) {
      if (adopted.has(each) || each.fn === beforeEach || each.fn === afterEach) continue;
      adopted.add(each);
      adopt(each, (error, done, owner) => {
        // `this.skip()` throws an object that has no stack.
        if (isObject(error) && 'stack' in error) owner.hookError ??= error;
        done(error);
      });
    }
  });

  return { beforeEach, afterEach };
}

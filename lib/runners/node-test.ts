import { executionAsyncResource, type AsyncResource } from 'node:async_hooks';
import { after, before, beforeEach } from 'node:test';
import { Mutex } from '../support/mutex.js';
import { patch } from '../support/patch.js';
import { messageOf } from '../support/values.js';
import { SKIP_REASON } from '../testing/keep.js';
import { addToError } from './attach.js';
import { mustSkip, type IsolatedTest } from './isolated-test.js';
import { createShell, HOOK_TIMEOUT_MS, type BeginTest } from './shell.js';

interface TestContext {
  readonly name: string;
  readonly fullName?: string;
  readonly passed?: boolean;
  readonly error?: unknown;
  readonly signal: AbortSignal;
  after(work: () => unknown, options: object): void;
  diagnostic(message: string): void;
  skip(reason: string): void;
}

/** A test or a hook, as Node.js keeps it. */
interface Runnable extends AsyncResource {
  passed?: boolean;
  expectFailure?: unknown;
  isTodo?: boolean;
}

interface OpenTest {
  isolated?: IsolatedTest;
  /** Set if the test is expected to fail. */
  inverted?: Runnable;
  isTodo?: boolean;
}

const options = { timeout: HOOK_TIMEOUT_MS };
const open = new Map<TestContext, OpenTest>();
/** Node.js still runs a test that a hook has skipped. */
const skipped = new WeakSet<TestContext>();
let adopting = false;

/**
 * Runs bodies and hooks in their test's async context. Node.js has no hook around a test, so this patches
 * `runInAsyncScope` on its `Test` class. Call it from a hook, whose async resource leads to that class.
 */
function adoptTests(): void {
  if (adopting) return;
  adopting = true;
  const hookClass = Object.getPrototypeOf(executionAsyncResource()) as object;
  if (hookClass.constructor.name !== 'TestHook') return;
  patch(
    Object.getPrototypeOf(hookClass) as Runnable,
    'runInAsyncScope',
    enter =>
      function (this: Runnable, body: (...args: unknown[]) => unknown, context: unknown, ...args: unknown[]) {
        const test = open.get(context as TestContext);
        if (test && this.expectFailure) test.inverted = this;
        if (test && this.isTodo) test.isTodo = true;
        const done = args.find(argument => typeof argument === 'function') as (() => void) | undefined;
        const call = (): unknown => (skipped.has(context as TestContext) ? done?.() : body.apply(context, args));
        return enter.call(this, () => (test?.isolated ? test.isolated.run(call) : call()));
      } as typeof enter,
  );
}

/** Node.js starts a hook at the top of a file at once, without waiting for the one before it. */
const turns = new Mutex();
/** The latest `before` hook of a file or group. Each test awaits it, since Node.js may not. */
let started: Promise<unknown> = Promise.resolve();

/** Node.js wraps the test's error, and its reporters print the cause. A timeout has none. */
function attachTo(context: TestContext): (text: string) => boolean {
  return text => addToError((context.error as Error | null)?.cause, text);
}

async function end(context: TestContext, timedOut: boolean): Promise<void> {
  const { isolated, inverted, isTodo } = open.get(context) ?? {};
  open.delete(context);
  try {
    await isolated?.end({ failed: context.passed === false, timedOut, expected: isTodo, attach: attachTo(context) });
  } catch (error) {
    if (inverted) Object.assign(inverted, { expectFailure: false, passed: false });
    // Node.js drops the error of a hook if its test has one.
    if (context.error) context.diagnostic(messageOf(error));
    throw error;
  }
}

/** Ends the tests that never reached our hook, because their own `after` hook failed or their suite was cancelled. */
async function endAbandonedTests(): Promise<void> {
  for (const [context, { isolated }] of open) {
    if (!context.signal.aborted) continue;
    open.delete(context);
    const failure = (context.error as { failureType?: string } | null)?.failureType;
    try {
      await isolated?.end({ failed: true, timedOut: failure !== 'hookFailed', attach: attachTo(context) });
    } catch (error) {
      if (!isolated?.isRefusal(error)) throw error;
    }
  }
}

function isSubtest(context: TestContext): boolean {
  const isInside = ({ fullName }: TestContext): boolean => context.fullName?.startsWith(`${fullName} > `) ?? true;
  return [...open.keys()].some(outer => outer !== context && isInside(outer));
}

/** Node.js runs each-hooks for subtests too, which must stay inside the isolation of their test. */
function beforeEachTest(work: (context: TestContext) => Promise<void>): void {
  beforeEach(async context => {
    adoptTests();
    await started;
    await turns.run(endAbandonedTests);
    if (!isSubtest(context as TestContext)) await work(context as TestContext);
  }, options);
}

function aroundEach(begin: BeginTest): void {
  beforeEachTest(async context => {
    if (mustSkip()) {
      skipped.add(context);
      return context.skip(SKIP_REASON);
    }
    const isolated = await begin(context.fullName ?? context.name);
    if (!isolated) return;
    open.set(context, { isolated });
    // Unlike `afterEach`, this runs for a test that skips itself. The inner hook comes after those that the test adds.
    context.after(() => context.after(() => turns.run(() => end(context, context.signal.aborted)), options), options);
  });
}

const betweenTests = (work: () => Promise<void>): Promise<void> => turns.run(() => endAbandonedTests().finally(work));

const shell = createShell({
  beforeAll: work => before(() => (started = betweenTests(work)), options),
  afterAll: work => after(() => betweenTests(work).finally(() => (started = Promise.resolve())), options),
  beforeEach: work => beforeEachTest(() => work()),
  aroundEach,
  file: () => process.argv[1],
  worker: () => (process.env.NODE_TEST_CONTEXT ? String(process.pid) : undefined),
});

/** Starts the ORM, prepares the schema, loads the factories and isolates each test of this file or group. */
export const useFactories = shell.useFactories;
/** As `useFactories`, but at once, for an application that uses its database while it is imported. Await it. */
export const startFactories = shell.startFactories;
/** Changes the mode of isolation for this group. */
export const isolate = shell.isolate;
/** Makes rows once for this group, and takes them back after it. */
export const sharedData = shell.sharedData;
/** Loads stories before each test of this group. */
export const withStory = shell.withStory;

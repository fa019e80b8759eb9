import { noticeOncePerRun } from '../support/notices.js';
import { preloadUnderJest } from '../support/on-demand.js';
import { runnerProcess } from '../support/runner-process.js';
import { addToError } from './attach.js';
import { mustSkip, refuseConcurrency, type IsolatedTest } from './isolated-test.js';
import { createShell, entityMatchers, globalHook, HOOK_TIMEOUT_MS, type BeginTest } from './shell.js';

export type { ExpectedEntity } from '../types/jest.js';

// A spec file may use isolation and never import the main entry point.
preloadUnderJest();

type Body = (...args: unknown[]) => unknown;

interface Test {
  readonly type: 'test';
  readonly name: string;
  readonly concurrent: boolean;
  readonly failing: boolean;
  readonly errors: unknown[];
  readonly invocations: number;
  mode?: string;
  fn?: Body;
}

interface Block {
  readonly type: 'describeBlock';
  mode?: string;
  readonly children: readonly (Block | Test)[];
  readonly hooks: { readonly type: string; fn: Body }[];
}

/** The internal state of jest-circus. Jest gives hooks no outcome, and has no hook around a test. */
function circus(): { rootDescribeBlock?: Block; currentDescribeBlock?: Block; currentlyRunningTest?: Test } {
  const key = Object.getOwnPropertySymbols(globalThis).find(symbol => symbol.description === 'JEST_STATE_SYMBOL');
  return key ? (Reflect.get(globalThis, key) as object) : {};
}

const register = (name: string, work: () => unknown): void =>
  globalHook<(work: () => unknown, timeout: number) => void>(name)(work, HOOK_TIMEOUT_MS);

const current = () => globalHook<{ getState(): { currentTestName?: string; testPath?: string } }>('expect').getState();

/** Wraps a test's body in a proxy, which keeps its parameter count: Jest reads that to see whether it takes `done`. */
function around(body: Body, wrap: (call: () => unknown) => unknown): Body {
  return new Proxy(body, { apply: (_, self, args: unknown[]) => wrap(() => body.apply(self, args)) });
}

/** Refuses a concurrent test. Jest runs no `beforeEach` hook for one, so it would not be isolated. */
function refuse(test: Test, call: () => unknown): unknown {
  const refusal = refuseConcurrency(`"${test.name}"`);
  if (!refusal) return call();
  // `it.failing` would take a thrown refusal for the failure that it expects.
  if (test.failing) test.errors.push(refusal);
  throw refusal;
}

/** Sends the tests of a block, and their hooks, through `wrap`. */
function adopt({ hooks, children }: Block, wrap: (call: () => unknown) => unknown): void {
  for (const hook of hooks) if (hook.type.endsWith('Each')) hook.fn = around(hook.fn, wrap);
  for (const child of children) {
    if (child.type === 'describeBlock') adopt(child, wrap);
    else child.fn &&= around(child.fn, child.concurrent ? call => refuse(child, call) : wrap);
  }
}

/** Jest has no way to skip a test from a hook, but reads the mode of each test and block when it reaches them. */
function skipAll(block: Block | undefined): void {
  for (const child of block?.children ?? []) {
    child.mode = 'skip';
    if (child.type === 'describeBlock') skipAll(child);
  }
}

/** Jest rewrites the errors of `node:assert` and of timeouts, so the text becomes an entry of its own beside those. */
function attachTo({ errors }: Test, text: string): boolean {
  const [error] = errors.flat() as (Partial<Error> | undefined)[];
  if (error?.name === 'AssertionError' || !addToError(error, text))
    errors.push(Object.assign(new Error(text), { stack: text }));
  return true;
}

function warnOfMissedEdits(): void {
  if (!process.env.MIKRO_FACTORY_JEST_WATCH && / --watch(=true)?( |$)/.test(runnerProcess().command ?? ''))
    noticeOncePerRun(
      "`jest --watch` ignores edits to factories, migrations and configs. Add `dependencyExtractor: 'mikro-factory/jest-watch'` to Jest's config, or use `--watchAll`.",
    );
}

function aroundEach(begin: BeginTest): void {
  warnOfMissedEdits();
  // The hooks work without a global `expect`, until a test begins.
  (globalThis as { expect?: { extend?(matchers: object): void } }).expect?.extend?.(entityMatchers('jest'));
  const block = circus().currentDescribeBlock;
  let test: IsolatedTest | undefined;
  let adopted = false;
  const end = async (): Promise<void> => {
    const ending = test;
    test = undefined;
    // If Jest's state cannot be read, the test counts as failed, so that the seed is printed.
    const running = circus().currentlyRunningTest;
    const errors = running?.errors.flat();
    const timedOut = errors?.some(error => typeof error === 'string' && error.startsWith('Exceeded timeout of'));
    const retried = running && running.invocations <= Number(Reflect.get(globalThis, Symbol.for('RETRY_TIMES')) ?? 0);
    const attach = running && ((text: string) => attachTo(running, text));
    await ending?.end({ failed: errors?.length !== 0, timedOut, expected: !running, retried, attach });
    if (mustSkip()) skipAll(circus().rootDescribeBlock);
  };

  register('beforeAll', () => {
    if (mustSkip()) skipAll(circus().rootDescribeBlock);
    if (!block || adopted) return;
    adopted = true;
    // The other `afterEach` hooks are part of the test.
    block.hooks.sort((a, b) => Number(a.fn === end) - Number(b.fn === end));
    adopt(block, call => (test ? test.run(call) : call()));
  });
  register('beforeEach', async () => void (test = await begin(current().currentTestName ?? '')));
  register('afterEach', end);
}

const shell = createShell({
  beforeAll: work => register('beforeAll', () => work()),
  afterAll: work => register('afterAll', () => work()),
  beforeEach: work => register('beforeEach', () => work()),
  aroundEach,
  worker: () => process.env.JEST_WORKER_ID,
  file: () => current().testPath,
});

/** Starts the ORM, prepares the schema, loads the factories and isolates each test of this file or group. */
export const useFactories = shell.useFactories;
/** Changes the mode of isolation for this group. */
export const isolate = shell.isolate;
/** Makes rows once for this group, and takes them back after it. */
export const sharedData = shell.sharedData;
/** Loads stories before each test of this group. */
export const withStory = shell.withStory;

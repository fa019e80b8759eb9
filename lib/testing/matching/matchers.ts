import { mustBeAwaited } from '../unawaited.js';
import { checkMatch, checkPersisted, type Finding } from './checks.js';

interface MatcherContext {
  readonly isNot?: boolean;
  readonly soft?: boolean;
  readonly utils: { diff(expected: unknown, actual: unknown): string | null | undefined };
}

interface Result {
  pass: boolean;
  message: () => string;
}

type Matcher = (this: MatcherContext, received: unknown, expected?: unknown) => Promise<Result>;

/** The argument of a runner's `expect.extend`. */
export function entityMatchers(
  runner: 'vitest' | 'jest' | 'playwright',
): Record<'toMatchEntity' | 'toBePersisted', Matcher> {
  const run = (name: string, { soft, utils }: MatcherContext, check: () => Promise<Finding>): Promise<Result> => {
    const report = async (): Promise<Result> => {
      const { pass, message, diff } = await check();
      // Vitest prints the diff of a result by itself.
      if (!diff || runner === 'vitest') return { pass, message: () => message, ...diff };
      return { pass, message: () => `${message}\n\n${utils.diff(diff.expected, diff.actual)}` };
    };
    // Each runner calls `then` once. Jest adds a `catch`, and so does Vitest's `expect.soft`.
    return mustBeAwaited(name, report, runner === 'jest' || soft ? 2 : 1);
  };
  return {
    toMatchEntity(received, expected) {
      return run('toMatchEntity', this, () => checkMatch(received, expected, 'toMatchEntity'));
    },
    toBePersisted(received) {
      return run('toBePersisted', this, () => checkPersisted(received, Boolean(this.isNot), 'toBePersisted'));
    },
  };
}

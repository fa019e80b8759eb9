import { printApart } from './attach.js';
import { errors, FactoryError } from '../errors.js';
import { outsideTests, TestAttempt } from '../database/late-work.js';
import { state } from '../state.js';
import { FailureReport } from '../testing/failure-report.js';
import { currentTimeline, type Group } from '../testing/timeline.js';
import { AwaitWatch } from '../testing/unawaited.js';

export interface Outcome {
  readonly failed: boolean;
  readonly timedOut?: boolean;
  /** The test is meant to fail or never began, so its rows are neither shown nor kept. */
  readonly expected?: boolean;
  /** The runner will try the test again, so its rows are not kept. */
  readonly retried?: boolean;
  /** Adds a text to the runner's report of the failure. Returns false if it cannot. */
  readonly attach?: (text: string) => boolean;
}

const open = new Set<IsolatedTest>();
/** The groups that the runner is in, outermost first. */
export const groups = new Set<Group>();

/** Whether `FACTORY_KEEP` has kept the rows of a failed test, so that later tests must be skipped. */
export const mustSkip = (): boolean => currentTimeline().levels.kept;

/** The error for a test or group that runs concurrently with others. Nothing if no reset happens between tests. */
export function refuseConcurrency(what: string): FactoryError | undefined {
  const mode = [...groups].findLast(group => group.mode)?.mode ?? state.options.isolation;
  if (mode === 'none' || state.databases.length === 0) return undefined;
  return errors.cannotIsolate(
    `${what} runs concurrently with other tests, and they would see each other's rows.`,
    undefined,
    "Run the tests of a file one after another, or put these under `isolate('none')`.",
  );
}

export function ensureAlone(what: string): void {
  const refusal = open.size > 0 && refuseConcurrency(what);
  if (refusal) throw refusal;
}

/** One attempt at a test, with its isolation and its async context. */
export class IsolatedTest {
  private readonly timeline = currentTimeline();
  private readonly report = new FailureReport(this.timeline);
  private readonly context: TestAttempt;
  private readonly awaits = AwaitWatch.begin();
  private unawaited: FactoryError | undefined;
  private ending: Promise<void> | undefined;

  private constructor(
    private readonly title: string,
    /** Called if the test fails, so that the run can say how to replay it. */
    readonly onFailure: () => void,
  ) {
    this.context = TestAttempt.begin(title, state.options.lateWork);
    open.add(this);
  }

  static async begin(title: string, onFailure: () => void): Promise<IsolatedTest> {
    ensureAlone(`"${title}"`);
    const test = new IsolatedTest(title, onFailure);
    try {
      await outsideTests(() => test.timeline.beginTest(title).then(() => test.report.begin()));
      return test;
    } catch (error) {
      // If this fails too, the first error says why.
      await test.end({ failed: true, expected: true }).catch(() => undefined);
      throw error;
    }
  }

  /** Runs `work` in the test's async context, so that its statements are attributed to this test. */
  run<T>(work: () => T): T {
    return this.context.run(() => this.awaits.run(work));
  }

  /** The `CANNOT_ISOLATE` error so far, if any. It fails the test even if the application caught it. */
  refusal(): Error | undefined {
    return this.timeline.levels.refusal;
  }

  /** Rejects if the test was refused. Further calls give the result of the first. */
  end(outcome: Outcome): Promise<void> {
    return (this.ending ??= outsideTests(() => this.close(outcome)));
  }

  /** Whether an error of `end` fails this test alone, and not the run. */
  isRefusal(error: unknown): boolean {
    return error instanceof FactoryError && (error === this.unawaited || error.code === 'CANNOT_ISOLATE');
  }

  private async close({ failed, timedOut = false, expected, retried, attach }: Outcome): Promise<void> {
    this.unawaited = await this.awaits.end(failed || timedOut);
    this.context.end(timedOut);
    if (failed) this.onFailure();
    try {
      const show = (text: string): void => void (attach?.(text) || printApart(this.title, text));
      await (failed && !expected ? this.report.endTest(show, !retried) : this.timeline.endTest());
      if (this.unawaited) throw this.unawaited;
    } catch (error) {
      this.onFailure();
      throw error;
    } finally {
      state.made = undefined;
      open.delete(this);
    }
  }
}

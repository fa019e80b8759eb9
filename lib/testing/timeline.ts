import { isEntity } from '../orm/base/entity-state.js';
import type { Isolator } from '../database/isolator.js';
import { dialectOf } from '../database/dialects/index.js';
import { TransactionIsolator } from '../database/rollback/transaction-isolator.js';
import { detach } from '../orm/mapping/linking.js';
import { watchEntities } from '../orm/sync/revert.js';
import { state as current, type State } from '../state.js';
import { inTurn } from '../support/in-turn.js';
import { remember } from '../support/values.js';
import type { Isolation } from '../types/setup.js';
import { checkIsolation, openIsolator } from './isolators.js';
import { Repetition } from './repetition.js';
import { loadStory } from './stories.js';

/** A group of tests that has shared rows or its own mode of isolation. */
export interface Frame {
  /** Seeds the random data of `load`. */
  readonly title: string;
  readonly load?: () => unknown;
  readonly mode?: Isolation;
}

const timelines = new WeakMap<State, Timeline>();

export function currentTimeline(): Timeline {
  return remember(timelines, current, () => new Timeline(current));
}

/** Takes the databases through a run: its global stories, the groups that it enters and leaves, and each test. */
export class Timeline {
  private frames: Frame[] = [];
  private isolators: Isolator[] | undefined;
  /** For each open level, the objects that `create` had made when it began. */
  private readonly levels: object[][];
  /** For each open level, a function that reloads the outer levels' entities which it changed. */
  private readonly reverts: (() => Promise<void>)[] = [];
  /** Absent without `repeatable`. */
  private readonly repetition: Repetition | undefined;
  private inTest = false;
  private byRunner = false;
  /** The rows of the open levels are gone, and must be made again before the next test. */
  lost = false;
  /** The databases hold the rows of a failed test, so nothing is reset and no test may begin. */
  kept = false;

  constructor(private readonly state: State) {
    this.levels = state.savedAround;
    this.repetition = state.options.repeatable ? new Repetition(state) : undefined;
    state.cleanups.push(() => this.closeLevels());
  }

  /** Under a runner, hooks outside tests are isolated too, and the run starts on a clean database. */
  async startRun(): Promise<void> {
    this.byRunner = true;
    await this.openLevels(true);
  }

  async beginTest(title: string): Promise<void> {
    if (this.kept) return;
    await this.endTest();
    if (await this.mustReopen()) await this.reopenLevels(this.frames);
    // Rows that factories made before the first test are kept for that test.
    if (!this.isolators) await this.openLevels(!this.byRunner && this.state.saved.length === 0);
    await this.begin(String(title));
    this.inTest = true;
    const { onReset } = this.state.options;
    for (const database of this.state.databases) await onReset?.(database.em);
  }

  async endTest(): Promise<void> {
    if (!this.inTest) return;
    this.inTest = false;
    await this.end();
  }

  /** Stops the transactions that the test left open, so that its rows can be read. */
  settle(): Promise<void> {
    return this.each(async isolator => isolator.settle?.());
  }

  /**
   * Leaves the rows as they are, with the journal by which the next run takes them back. What the remaining hooks
   * write is rolled back.
   */
  async keep(): Promise<void> {
    this.closeIsolators();
    [this.kept, this.inTest] = [true, false];
    const isolators: Isolator[] = (this.isolators = []);
    for (const { utility } of this.state.databases)
      if (dialectOf(utility).rollback) isolators.push(await TransactionIsolator.open(utility));
    await this.each(isolator => isolator.begin());
  }

  /** The error that must fail the current test, even if the application caught it. */
  refusal(): Error | undefined {
    return this.isolators?.find(isolator => isolator.refusal)?.refusal;
  }

  get tookTurns(): boolean {
    return this.isolators?.some(isolator => isolator.tookTurns) ?? false;
  }

  enter(frame: Frame): Promise<void> {
    return inTurn([() => this.endTest(), () => this.enterFrame(frame)]);
  }

  /** Also leaves the frames inside it, since runners differ in the order of their hooks. */
  leave(frame: Frame): Promise<void> {
    return inTurn([() => this.endTest(), () => this.leaveFrame(frame)]);
  }

  private async enterFrame(frame: Frame): Promise<void> {
    if (this.kept) return;
    if (frame.mode) await this.check(frame.mode);
    if ((frame.mode && frame.mode !== this.mode) || (await this.mustReopen()))
      return this.reopenLevels([...this.frames, frame]);
    this.frames.push(frame);
    await this.load(frame);
  }

  private async leaveFrame(frame: Frame): Promise<void> {
    const position = this.frames.indexOf(frame);
    if (position < 0 || this.kept) return;
    const outer = this.frames.slice(0, position);
    if (this.modeOf(outer) !== this.mode) return this.reopenLevels(outer);
    await inTurn(this.frames.splice(position).flatMap(each => (each.load ? [() => this.end()] : [])));
  }

  private async mustReopen(): Promise<boolean> {
    return this.lost || ((await this.repetition?.needsReload()) ?? false);
  }

  get mode(): Isolation | undefined {
    return this.modeOf(this.frames);
  }

  private modeOf(frames: readonly Frame[]): Isolation | undefined {
    return frames.findLast(frame => frame.mode)?.mode ?? this.state.options.isolation;
  }

  private async check(mode: Isolation | undefined): Promise<void> {
    for (const { utility } of this.state.databases)
      await checkIsolation(utility, mode, this.state.options.allowReset, this.byRunner);
  }

  /**
   * Closes all levels and opens those of `frames`. Shared rows cannot outlive their transaction, so they are made
   * again.
   */
  private async reopenLevels(frames: Frame[]): Promise<void> {
    const openLevels = (): Promise<void> => {
      this.frames = frames;
      return this.openLevels(false);
    };
    await inTurn([() => this.closeLevels(), openLevels]);
  }

  private async openLevels(clean: boolean): Promise<void> {
    const { state, mode } = this;
    await this.check(mode);
    await this.openIsolators(clean && mode === state.options.isolation);
    // A group with a mode of its own leaves the database as it found it, for the groups after it.
    if (mode !== state.options.isolation) {
      await this.each(async isolator => isolator.begin().then(() => isolator.hold([])));
      // The schema is rebuilt once now, so that the group's first test gets the same one as its later tests.
      if (mode === 'migrate' || mode === 'schema')
        await this.each(async isolator => isolator.begin().then(() => isolator.end()));
    }

    const { globalStories = [] } = state.options;
    const load = async (): Promise<void> => {
      for (const story of globalStories) await loadStory(story);
    };
    if (globalStories.length > 0) await this.load({ title: 'global stories', load });
    else if (this.byRunner) await this.begin('').then(() => this.repetition?.seedHooks());
    for (const frame of this.frames) await this.load(frame);
  }

  /** Opens the isolators. If that fails, the next test tries again rather than run without isolation. */
  private async openIsolators(clean: boolean): Promise<void> {
    const isolators: Isolator[] = (this.isolators = []);
    try {
      for (const database of this.state.databases) isolators.push(await openIsolator(this.state, database, this.mode));
      if (clean) await this.each(async isolator => isolator.clean?.(this.byRunner));
      await this.repetition?.open(isolators, this.mode);
    } catch (error) {
      this.closeIsolators();
      throw error;
    }
  }

  private closeIsolators(): void {
    for (const isolator of this.isolators?.reverse() ?? []) isolator.close();
    this.repetition?.close();
    this.isolators = undefined;
    this.lost = false;
  }

  private async closeLevels(): Promise<void> {
    this.inTest = false;
    this.reverts.length = 0;
    try {
      if (this.kept) return await this.each(isolator => isolator.end());
      const steps = this.levels.map(() => () => this.end());
      if (this.mode !== this.state.options.isolation) steps.push(() => this.each(isolator => isolator.release()));
      await inTurn([...steps, async () => this.repetition?.finish()]);
    } finally {
      this.closeIsolators();
    }
  }

  private async load({ title, load }: Frame): Promise<void> {
    if (!load) return;
    await this.begin(this.repetition?.titleOfSharedData() ?? title);
    await load();
    await this.each(isolator => isolator.hold(this.state.saved.filter(isEntity)));
    await this.repetition?.hold();
  }

  private async begin(title: string): Promise<void> {
    const { state } = this;
    const begun: Isolator[] = [];
    try {
      await this.each(isolator => isolator.begin().then(() => void begun.push(isolator)));
      await this.repetition?.begin();
    } catch (error) {
      // All databases must stay at the same depth.
      await inTurn(begun.map(isolator => () => isolator.end()));
      throw error;
    }
    this.levels.push(state.saved);
    this.reverts.push(watchEntities(this.mode === 'none' ? [] : this.levels.flat().filter(isEntity)));
    state.saved = [];
    state.stories.push(new Map());
    if (this.mode !== 'none') state.unique.push();
    for (const database of state.databases) database.em = database.fork();
    await state.seedFor(title);
  }

  private async end(): Promise<void> {
    const { state } = this;
    const made = state.saved;
    state.saved = this.levels.pop() ?? [];
    state.stories.pop();
    state.dropDefaults(({ level }) => level > this.levels.length);
    if (this.mode !== 'none') {
      state.unique.pop();
      const outliving = state.saved.length > 0 || this.levels.some(saved => saved.length > 0);
      if (outliving) detach(made.filter(isEntity));
    }
    const revert = this.reverts.pop();
    await inTurn([
      async () => this.repetition?.end(),
      ...state.databases.map(database => () => database.forgetEntities()),
      () => this.each(isolator => isolator.end()),
      async () => {
        this.lost ||= this.isolators?.some(isolator => isolator.lost) ?? false;
        await revert?.();
      },
    ]);
  }

  /** Runs a step on each isolator, even if one fails, and one at a time, since two ORMs may share a database. */
  private each(step: (isolator: Isolator) => Promise<void>): Promise<void> {
    return inTurn((this.isolators ?? []).map(isolator => () => step(isolator)));
  }
}

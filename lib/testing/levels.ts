import { dialectOf } from '../database/dialects/index.js';
import type { Isolator } from '../database/isolator.js';
import { TransactionIsolator } from '../database/rollback/transaction-isolator.js';
import { isEntity } from '../orm/base/entity-state.js';
import { detach } from '../orm/mapping/linking.js';
import { watchEntities } from '../orm/sync/auto-refresh.js';
import { state } from '../state.js';
import { inTurn } from '../support/in-turn.js';
import type { Isolation } from '../types/setup.js';
import { openIsolator } from './isolators.js';
import { Repetition } from './repetition.js';

/** The stack of levels. Ending one takes back its rows in all databases, and what the factories remember of them. */
export class Levels {
  private isolators: Isolator[] | undefined;
  private mode: Isolation | undefined;
  private repetition: Repetition | undefined;
  /** For each open level, a function that reloads the outer levels' entities which it changed. */
  private readonly reverts: (() => Promise<void>)[] = [];
  /** The rows of the open levels are gone, and must be made again before the next test. */
  lost = false;
  /** The databases hold the rows of a failed test, so nothing is reset and no test may begin. */
  kept = false;

  get isOpen(): boolean {
    return this.isolators !== undefined;
  }

  /** The error that must fail the current test, even if the application caught it. */
  get refusal(): Error | undefined {
    return this.isolators?.find(isolator => isolator.refusal)?.refusal;
  }

  get tookTurns(): boolean {
    return this.isolators?.some(isolator => isolator.tookTurns) ?? false;
  }

  async mustReopen(): Promise<boolean> {
    return this.lost || ((await this.repetition?.needsReload()) ?? false);
  }

  /** Opens the isolators. If that fails, the next test tries again rather than run without isolation. */
  async open(mode: Isolation | undefined, clean: boolean, byRunner: boolean): Promise<void> {
    const isolators: Isolator[] = (this.isolators = []);
    const isOfRun = mode === state.options.isolation;
    this.mode = mode;
    try {
      for (const database of state.databases) isolators.push(await openIsolator(database, mode));
      if (clean && isOfRun) await this.each(async isolator => isolator.clean?.(byRunner));
      this.repetition = await Repetition.open(isolators, mode);
    } catch (error) {
      this.closeIsolators();
      throw error;
    }
    if (isOfRun) return;
    // A group with a mode of its own leaves the database as it found it, for the groups after it.
    await this.each(isolator => isolator.begin().then(() => isolator.hold?.([])));
    // The schema is rebuilt once now, so that the group's first test gets the same one as its later tests.
    if (mode === 'migrate' || mode === 'schema')
      await this.each(isolator => isolator.begin().then(() => isolator.end()));
  }

  async close(): Promise<void> {
    this.reverts.length = 0;
    try {
      if (this.kept) return await this.each(isolator => isolator.end());
      const steps = state.savedAround.map(() => () => this.end());
      if (this.mode !== state.options.isolation) steps.push(() => this.each(isolator => isolator.release()));
      await inTurn([...steps, () => this.repetition?.finish()]);
    } finally {
      this.closeIsolators();
    }
  }

  private closeIsolators(): void {
    for (const isolator of this.isolators?.reverse() ?? []) isolator.close();
    this.isolators = this.repetition = undefined;
    this.lost = false;
  }

  /** Stops the transactions that the test left open, so that its rows can be read. */
  settle(): Promise<void> {
    return this.each(async isolator => isolator.settle?.());
  }

  /** Leaves the rows, and the journal by which the next run removes them. What later hooks write is rolled back. */
  async keep(): Promise<void> {
    this.closeIsolators();
    this.kept = true;
    const isolators: Isolator[] = (this.isolators = []);
    for (const { utility } of state.databases)
      if (dialectOf(utility).rollback) isolators.push(await TransactionIsolator.open(utility));
    await this.each(isolator => isolator.begin());
  }

  /** Begins a level for what a runner's hooks write outside tests. */
  async beginForHooks(): Promise<void> {
    await this.begin('');
    await this.repetition?.seedHooks();
  }

  /** Begins a level with the rows of `load`, to which the levels inside it return. */
  async beginShared(load: () => unknown, title = ''): Promise<void> {
    // The title may be a function's source text, which differs by compiler and under coverage.
    await this.begin(this.repetition ? `shared data ${state.savedAround.length}` : title);
    await load();
    await this.each(async isolator => isolator.hold?.(state.saved.filter(isEntity)));
    await this.repetition?.hold();
  }

  /** `title` seeds the level's random data. */
  async begin(title: string): Promise<void> {
    const begun: Isolator[] = [];
    try {
      await this.each(isolator => isolator.begin().then(() => void begun.push(isolator)));
      await this.repetition?.begin();
    } catch (error) {
      // All databases must stay at the same depth.
      await inTurn(begun.map(isolator => () => isolator.end()));
      throw error;
    }
    state.savedAround.push(state.saved);
    this.reverts.push(watchEntities(this.mode === 'none' ? [] : state.savedAround.flat().filter(isEntity)));
    state.saved = [];
    state.stories.push(new Map());
    if (this.mode !== 'none') state.unique.push();
    for (const database of state.databases) database.em = database.fork();
    await state.seedFor(title);
  }

  async end(): Promise<void> {
    const { saved: made, savedAround } = state;
    state.saved = savedAround.pop() ?? [];
    state.stories.pop();
    state.dropDefaults(({ level }) => level > savedAround.length);
    if (this.mode !== 'none') {
      state.unique.pop();
      const outliving = state.saved.length > 0 || savedAround.some(saved => saved.length > 0);
      if (outliving) detach(made.filter(isEntity));
    }
    const revert = this.reverts.pop();
    await inTurn([
      () => this.repetition?.end(),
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

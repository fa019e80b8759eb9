import { state, type State } from '../state.js';
import { inTurn } from '../support/in-turn.js';
import { remember } from '../support/values.js';
import type { Isolation } from '../types/setup.js';
import { checkIsolation } from './isolators.js';
import { Levels } from './levels.js';
import { loadStories } from './stories.js';

/** A group of tests that has shared rows or its own mode of isolation. */
export interface Group {
  readonly load?: () => unknown;
  /** Seeds the random data of `load`. */
  readonly title?: string;
  readonly mode?: Isolation;
}

const timelines = new WeakMap<State, Timeline>();

export function currentTimeline(): Timeline {
  return remember(timelines, state, () => new Timeline());
}

/** Decides which levels are open as a run goes on: for its global stories, the groups that it is in, and each test. */
export class Timeline {
  readonly levels = new Levels();
  /** Whether any group so far had a mode of its own. */
  changedMode = false;
  private groups: Group[] = [];
  private inTest = false;
  private byRunner = false;

  constructor() {
    state.cleanups.push(() => {
      this.inTest = false;
      return this.levels.close();
    });
  }

  get mode(): Isolation | undefined {
    return modeOf(this.groups);
  }

  /** Under a runner, hooks outside tests are isolated too, and the run starts on a clean database. */
  async startRun(): Promise<void> {
    this.byRunner = true;
    await this.open([], true);
  }

  async beginTest(title: string): Promise<void> {
    if (this.levels.kept) return;
    await this.endTest();
    if (await this.levels.mustReopen()) await this.reopen(this.groups);
    // Rows that factories made before the first test are kept for that test.
    if (!this.levels.isOpen) await this.open(this.groups, !this.byRunner && state.saved.length === 0);
    await this.levels.begin(String(title));
    this.inTest = true;
    const { onReset } = state.options;
    for (const database of state.databases) await onReset?.(database.em);
  }

  async endTest(): Promise<void> {
    if (!this.inTest || this.levels.kept) return;
    this.inTest = false;
    await this.levels.end();
  }

  enter(group: Group): Promise<void> {
    return inTurn([() => this.endTest(), () => this.enterGroup(group)]);
  }

  /** Also leaves the groups inside it, since runners differ in the order of their hooks. */
  leave(group: Group): Promise<void> {
    return inTurn([() => this.endTest(), () => this.leaveGroup(group)]);
  }

  private async enterGroup(group: Group): Promise<void> {
    if (this.levels.kept) return;
    if (group.mode) await this.check(group.mode);
    this.changedMode ||= group.mode !== undefined;
    const groups = [...this.groups, group];
    if (modeOf(groups) !== this.mode || (await this.levels.mustReopen())) return this.reopen(groups);
    this.groups = groups;
    if (group.load) await this.levels.beginShared(group.load, group.title);
  }

  private async leaveGroup(group: Group): Promise<void> {
    const position = this.groups.indexOf(group);
    if (position < 0 || this.levels.kept) return;
    const outer = this.groups.slice(0, position);
    if (modeOf(outer) !== this.mode) return this.reopen(outer);
    await inTurn(this.groups.splice(position).flatMap(each => (each.load ? [() => this.levels.end()] : [])));
  }

  private async check(mode: Isolation | undefined): Promise<void> {
    for (const { utility } of state.databases)
      await checkIsolation(utility, mode, state.options.allowReset, this.byRunner);
  }

  /** Shared rows cannot outlive their transaction, so they are made again. */
  private reopen(groups: Group[]): Promise<void> {
    return inTurn([() => this.levels.close(), () => this.open(groups, false)]);
  }

  private async open(groups: Group[], clean: boolean): Promise<void> {
    this.groups = groups;
    await this.check(this.mode);
    await this.levels.open(this.mode, clean, this.byRunner);
    const { globalStories = [] } = state.options;
    if (globalStories.length > 0) await this.levels.beginShared(() => loadStories(globalStories), 'global stories');
    else if (this.byRunner) await this.levels.beginForHooks();
    for (const { load, title } of groups) if (load) await this.levels.beginShared(load, title);
  }
}

function modeOf(groups: readonly Group[]): Isolation | undefined {
  return groups.findLast(group => group.mode)?.mode ?? state.options.isolation;
}

import { randomUUID } from 'node:crypto';
import { rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join, resolve } from 'node:path';
import type { Reporter, Vitest } from 'vitest/node' with { 'resolution-mode': 'import' };
import { readNotes, type SharedRun } from '../../support/shared-run.js';
import type { Input } from '../../testing/inputs.js';
import { addToProfile, printProfile, type ProfileNote } from '../../testing/profile.js';
import { datedSeed } from '../../values/believable/time.js';
import { printReplay } from '../attach.js';
import { refreshDeclaration } from './declaration.js';
import type { PluginProject } from './project.js';
import { relatedGlobs } from './related.js';

interface InputsNote {
  readonly project: string;
  readonly replaced: boolean;
  readonly inputs: Input[];
}

function newRun(): SharedRun {
  const id = randomUUID();
  return { id, folder: join(tmpdir(), `mikro-factory-run-${id}`), seed: datedSeed() };
}

/** Leads the runs of one Vitest process, for all projects that have the plugin. As a reporter, it sees each rerun. */
export class Leader implements Reporter {
  private readonly projects: PluginProject[] = [];
  private run = newRun();
  private refreshing = Promise.resolve();
  private loading = Promise.resolve();
  private readonly relatedGlobs = new Set<string>();
  /** The files edited during a run, which may turn out to be its inputs. Absent between runs. */
  private edited: Set<string> | undefined;
  /** The specs that `rerunFor` is asking Vitest's watcher to run. */
  private wanted: string[] | undefined;

  constructor(private readonly vitest: Vitest) {
    (vitest.config.reporters as unknown[]).push(this);
    vitest.onClose(() => this.refreshing);
    if (vitest.config.watch)
      (vitest.config.watchTriggerPatterns ??= []).push({ pattern: /./, testsToRun: () => this.wanted });
  }

  add(project: PluginProject): Promise<void> {
    const { config } = this.vitest;
    this.projects.push(project);
    project.provide(this.run);
    if (!config.related && !config.changed) return this.loading;
    // Loading changes the working directory, so projects take turns.
    return (this.loading = this.loading.then(async () => {
      const globs = await relatedGlobs(project);
      for (const glob of globs) if (!config.forceRerunTriggers.includes(glob)) this.relatedGlobs.add(glob);
      config.forceRerunTriggers = [...new Set([...config.forceRerunTriggers, ...globs])];
    }));
  }

  onInit(): void {
    if (this.vitest.config.watch) this.vitest.vite.watcher.on('all', (_, file) => this.rerunFor(resolve(file)));
  }

  onTestRunStart(specifications: readonly unknown[]): void {
    const { config } = this.vitest;
    // Once specs have run, their workers tell what they read.
    if (specifications.length > 0)
      config.forceRerunTriggers = config.forceRerunTriggers.filter(glob => !this.relatedGlobs.has(glob));
    this.run = newRun();
    this.edited = new Set();
    for (const project of this.projects) project.provide(this.run);
  }

  async onTestRunEnd(): Promise<void> {
    const { run, vitest } = this;
    for (const note of readNotes<ProfileNote>(run, 'profile')) addToProfile(note);
    printProfile();
    for (const seed of new Set(readNotes<number>(run, 'failed-seed'))) printReplay(seed);
    const notes = readNotes<InputsNote>(run, 'inputs');
    rmSync(run.folder, { recursive: true, force: true });
    for (const owner of this.projects) {
      const own = notes.filter(note => note.project === owner.project.name);
      const ofPlugin = own.find(note => !note.replaced);
      if (ofPlugin) this.refreshing = this.refreshing.then(() => refreshDeclaration(owner, ofPlugin.inputs));
      if (vitest.config.watch) await owner.watch(own.flatMap(note => note.inputs));
    }
    const edited = this.edited ?? [];
    this.edited = undefined;
    for (const file of edited) this.rerunFor(file);
  }

  /** A trigger pattern replaces Vitest's own handling of an edit, so ours answers only this second report of it. */
  private rerunFor(file: string): void {
    if (this.edited) return void this.edited.add(file);
    const specs = this.projects.filter(project => project.reads(file)).flatMap(project => project.specFiles());
    if (specs.length === 0) return;
    this.wanted = specs;
    this.vitest.watcher.onFileChange(file);
    this.wanted = undefined;
  }
}

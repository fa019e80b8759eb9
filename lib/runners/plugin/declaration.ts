import { execFile } from 'node:child_process';
import { existsSync, statSync, utimesSync } from 'node:fs';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { notice } from '../../support/notices.js';
import { showFile } from '../../support/place.js';
import { messageOf } from '../../support/values.js';
import type { Input } from '../../testing/inputs.js';
import { PLUGIN_OPTIONS_VARIABLE } from '../../testing/project.js';
import { filesOf, type PluginProject } from './project.js';

const TIMEOUT_MS = 60_000;

const changedAt = (path: string): number => statSync(path, { throwIfNoEntry: false })?.mtimeMs ?? 0;

/** Runs `mikro-factory types` if the project has a factories.d.ts that is older than one of its inputs. */
export async function refreshDeclaration(owner: PluginProject, inputs: readonly Input[]): Promise<void> {
  if (!['', '0', 'false'].includes(process.env.CI ?? '')) return;
  const folders = inputs.filter(({ kind }) => kind === 'factories').map(({ path }) => path);
  const file = folders.map(folder => join(folder, 'factories.d.ts')).find(each => existsSync(each));
  if (!file) return;

  const { project, directory, options } = owner;
  const started = new Date();
  const sources = inputs.filter(({ kind }) => kind !== 'migrations');
  try {
    const files = [...(await filesOf(project, sources))];
    // A folder's time shows that a factory was deleted or renamed.
    const times = [...files, ...folders, project.vite.config.configFile ?? file].map(changedAt);
    if (times.every(time => time <= changedAt(file))) return;

    const before = changedAt(file);
    await promisify(execFile)(process.execPath, [join(__dirname, '../cli/bin.js'), 'types', '--out', file], {
      cwd: directory,
      env: { ...process.env, ...project.config.env, [PLUGIN_OPTIONS_VARIABLE]: options },
      timeout: TIMEOUT_MS,
    });
    const isRewritten = changedAt(file) !== before;
    // An edit made while the command ran must still count as newer.
    utimesSync(file, started, started);
    // `warn` writes to standard error. Standard output may hold a JSON report.
    if (isRewritten) project.vitest.logger.warn(`mikro-factory: refreshed ${showFile(file)}`);
  } catch (error) {
    const reason = (error as { stderr?: string }).stderr?.trim() || messageOf(error);
    notice(`\`mikro-factory types\` could not refresh ${showFile(file)}.\n${reason}`);
  }
}

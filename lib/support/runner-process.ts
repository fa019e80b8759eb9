import { execFileSync } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { isMainThread } from 'node:worker_threads';
import { inJest } from './sandbox.js';
import { sharedRun } from './shared-run.js';

/** The test runner's main process, which all workers and spec files of a run have in common. */
export interface RunnerProcess {
  readonly pid: number;
  /** Tells this run from an earlier one with the same `pid`, as in a container. Absent where nothing says. */
  readonly started?: string;
  /** Whether the runner starts mikro-factory anew for each worker or spec file. */
  readonly startsOften: boolean;
  /** Whether the runner is in watch mode, and its workers cannot tell a rerun from the first run. */
  readonly watches: boolean;
  readonly command?: string;
}

const WORKER_VARIABLES = ['JEST_WORKER_ID', 'VITEST_POOL_ID', 'MOCHA_WORKER_ID', 'TEST_WORKER_INDEX'];
const WATCHING = / (--watch(All)?|--ui|test-server)(=true)?( |$)|mocha\S* (.* )?-w( |$)/;

let known: RunnerProcess | undefined;

export function runnerProcess(): RunnerProcess {
  const run = sharedRun();
  // The id alone names a run, whichever pool a worker is in.
  if (run) return { pid: 0, started: run.id, startsOften: true, watches: false };
  return (known ??= findRunner());
}

function findRunner(): RunnerProcess {
  const isChild = isMainThread && isChildOfRunner();
  const pid = isChild ? process.ppid : process.pid;
  const { started, command = process.argv.join(' ') } = describeProcess(pid) ?? {};
  const watches = process.env.VITEST_MODE === 'WATCH' || WATCHING.test(command);
  return { pid, started, startsOften: isChild || !isMainThread || inJest, watches, command };
}

function isChildOfRunner(): boolean {
  // Jest gives tests a `process.send` in its main process too.
  if (inJest) return /processChild/.test(process.argv[1] ?? '');
  if (process.send !== undefined) return WORKER_VARIABLES.some(name => name in process.env);
  // A program that a test starts inherits this variable.
  if (process.env.NODE_TEST_CONTEXT === undefined) return false;
  return / --test( |$)/.test(describeProcess(process.ppid)?.command ?? ' --test');
}

function describeProcess(pid: number): { started: string; command: string } | undefined {
  if (process.platform === 'win32') return undefined;
  try {
    if (process.platform !== 'linux') {
      const line = execFileSync('ps', ['-ww', '-o', 'lstart=', '-o', 'command=', '-p', String(pid)], { stdio: 'pipe' });
      return { started: String(line), command: String(line).trim() };
    }
    const read = (path: string): string => readFileSync(`/proc/${path}`, 'utf8');
    // The 22nd field is the time since the boot. The second is a name in brackets, which may have spaces.
    const ticks = read(`${pid}/stat`)
      .replace(/^.*\) /s, '')
      .split(' ')[19];
    return {
      started: `${read('sys/kernel/random/boot_id')}${ticks}`,
      command: read(`${pid}/cmdline`).replaceAll('\0', ' '),
    };
  } catch {
    // Without a start time, callers treat each start of mikro-factory as a new run.
    return undefined;
  }
}

import { spawnSync } from 'node:child_process';
import { closeSync, openSync, readdirSync, readlinkSync, realpathSync } from 'node:fs';
import { codeOf } from './values.js';

/** Whether another process has the file open, as far as this user may see. On Windows, this process counts too. */
export function isOpenElsewhere(file: string): boolean {
  const path = realpathSync(file);
  if (process.platform === 'win32') return !canOpenAlone(path);
  const isOther = (pid: string): boolean => /^\d+$/.test(pid) && Number(pid) !== process.pid;
  if (process.platform !== 'linux') {
    const { stdout } = spawnSync('lsof', ['-t', '--', path], { encoding: 'utf8' }) as { stdout: string | null };
    return stdout?.split('\n').some(isOther) ?? false;
  }
  const hasOpen = (pid: string): boolean =>
    ifReadable(() => readdirSync(`/proc/${pid}/fd`))?.some(
      fd => ifReadable(() => readlinkSync(`/proc/${pid}/fd/${fd}`)) === path,
    ) ?? false;
  return ifReadable(() => readdirSync('/proc'))?.some(pid => isOther(pid) && hasOpen(pid)) ?? false;
}

/** The flag of libuv that opens a file on Windows without sharing it. Node.js passes it on, but has no name for it. */
const UV_FS_O_EXLOCK = 0x10000000;

function canOpenAlone(path: string): boolean {
  try {
    closeSync(openSync(path, UV_FS_O_EXLOCK));
    return true;
  } catch (error) {
    if (codeOf(error) === 'EBUSY' || codeOf(error) === 'EPERM') return false;
    throw error;
  }
}

/** Gives nothing if the read fails: a process may end, close a file or belong to another user. */
function ifReadable<T>(read: () => T): T | undefined {
  try {
    return read();
  } catch {
    return undefined;
  }
}

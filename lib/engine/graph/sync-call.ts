/**
 * A closure under `build` may start a query before `build` sees its promise and refuses it.
 * Such work waits for the end of the synchronous call, and is dropped if that call has failed.
 */
let depth = 0;
let waiting: (() => void)[] | undefined;

export function enterSyncCall(): void {
  depth++;
}

export function leaveSyncCall(succeeded: boolean): void {
  if (--depth > 0 || !waiting) return;
  if (succeeded) for (const resume of waiting) resume();
  waiting = undefined;
}

/** Inside a synchronous call, a promise of its success. It never rejects, since nothing is left to handle that. */
export function syncCallSuccess(): Promise<void> | undefined {
  return depth > 0 ? new Promise(resume => (waiting ??= []).push(resume)) : undefined;
}

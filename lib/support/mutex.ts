export class Mutex {
  private last: Promise<void> = Promise.resolve();

  /** Resolves, in order of arrival, to the function that gives the lock back. */
  acquire(): Promise<() => void> {
    const turn = this.last;
    let release!: () => void;
    this.last = new Promise(resolve => (release = resolve));
    return turn.then(() => release);
  }

  async run<T>(work: () => Promise<T>): Promise<T> {
    const release = await this.acquire();
    try {
      return await work();
    } finally {
      release();
    }
  }
}

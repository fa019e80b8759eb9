import { now } from '../support/clock.js';

const REDRAW_MS = 100;
const CLEAR_LINE = '\r\u001B[K';

/** A count of rows, shown on one line while the output is a terminal. */
export class Progress {
  rows = 0;
  private readonly began = now();
  private drawn = -Infinity;

  add(rows: number, fraction: number): void {
    this.rows += rows;
    if (!process.stderr.isTTY || now() - this.drawn < REDRAW_MS) return;
    this.drawn = now();
    process.stderr.write(`${CLEAR_LINE}${Math.floor(fraction * 100)}%  ${this.summary()}`);
  }

  summary(): string {
    const seconds = (now() - this.began) / 1000;
    const rate = Math.round(this.rows / seconds).toLocaleString('en');
    return `${this.rows.toLocaleString('en')} ${this.rows === 1 ? 'row' : 'rows'} in ${seconds.toFixed(1)} s (${rate} rows/s)`;
  }

  clear(): void {
    if (process.stderr.isTTY) process.stderr.write(CLEAR_LINE);
  }
}

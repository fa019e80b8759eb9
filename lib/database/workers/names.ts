import { createHash } from 'node:crypto';

/** PostgreSQL cuts longer names short, which could give two workers the same. MySQL refuses them. */
const LONGEST_ON_SERVER = 63;

/** How a name begins that `fitted` has shortened. */
export const SHORTENED = /^test_[\da-f]{12}_/;

export function nameOnServer(source: string, suffix: string): string {
  return fitted(`${source}_${suffix}`, LONGEST_ON_SERVER);
}

/** A name of at most `bytes` bytes. One that had to be shortened keeps its end, and begins with `test_` to pass the guard. */
export function fitted(name: string, bytes: number): string {
  if (Buffer.byteLength(name) <= bytes) return name;
  const head = `test_${createHash('sha1').update(name).digest('hex').slice(0, 12)}_`;
  const tail = Array.from(name).slice(-40);
  while (Buffer.byteLength(head + tail.join('')) > bytes) tail.shift();
  return head + tail.join('');
}

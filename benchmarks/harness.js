import { performance } from 'node:perf_hooks';

export const quick = process.argv.includes('--quick');
export const ROUNDS = quick ? 1 : Number(process.env.ROUNDS ?? 11);
const WARM_UPS = quick ? 0 : 2;

export function summarize(samples) {
  const sorted = samples.toSorted((a, b) => a - b);
  return { median: sorted[sorted.length >> 1], min: sorted[0], max: sorted.at(-1) };
}

/** In a function of its own, so that the result is garbage before the next contender runs. */
async function timeOnce(run, { before, check }, count) {
  await before?.();
  globalThis.gc({ type: 'minor' });
  const start = performance.now();
  const result = await run(count);
  const time = performance.now() - start;
  await check(result, count);
  return time;
}

/**
 * Times contenders in turn, round after round, so that a change in the machine's speed hits them all. Their order
 * varies, so that none always follows the same one. Resolves to each one's median and range in milliseconds,
 * and to the median of its ratios to the first within a round, which that change disturbs least.
 */
export async function compare(contenders, hooks, count, rounds = ROUNDS, warmUps = WARM_UPS) {
  const names = Object.keys(contenders);
  const samples = Object.fromEntries(names.map(name => [name, []]));
  for (let round = 0; round < warmUps + rounds; round++) {
    const rotated = names.map((_, i) => names[(i + (round >> 1)) % names.length]);
    for (const name of round % 2 ? rotated.reverse() : rotated) {
      const time = await timeOnce(contenders[name], hooks, count);
      if (round >= warmUps) samples[name].push(time);
    }
  }
  const ratioOf = name => summarize(samples[name].map((time, round) => time / samples[names[0]][round])).median;
  return Object.fromEntries(names.map(name => [name, { ...summarize(samples[name]), ratio: ratioOf(name) }]));
}

const figure = value => value.toLocaleString('en', { maximumSignificantDigits: 3 });

/** Prints one row per contender, with how many times mikro-factory's figure it is. */
export function report(title, results, unit = 'ms', scale = 1) {
  const own = Object.values(results)[0].median;
  console.log(`\n${title}`);
  for (const [name, { median, min, max, ratio = median / own }] of Object.entries(results)) {
    const range = `(${figure(min * scale)} to ${figure(max * scale)})`;
    console.log(
      `  ${name.padEnd(46)}${figure(median * scale).padStart(8)} ${unit} ${range.padEnd(22)}${ratio.toFixed(2)}x`,
    );
  }
}

/** Compares contenders on `count` objects. With --growth, the first and the last then get ten times as many. */
export async function contest(title, count, contenders, hooks, unit, scale) {
  const results = await compare(contenders, hooks, count);
  report(title, results, unit, scale);
  if (!process.argv.includes('--growth')) return;

  const entries = Object.entries(contenders);
  const large = await compare(
    Object.fromEntries([entries[0], entries.at(-1)]),
    hooks,
    10 * count,
    Math.min(ROUNDS, 3),
    0,
  );
  const growth = Object.entries(large).map(([name, { median }]) => `${name} ${figure(median / results[name].median)}x`);
  console.log(`  Time at ten times the size: ${growth.join('; ')}`);
}

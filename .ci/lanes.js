import { spawn } from 'node:child_process';
import { once } from 'node:events';

const LANES = 2;

/**
 * Runs every step, two at a time, and resolves to whether all passed. A free lane takes the first step that `uses`
 * nothing that a running step uses.
 */
export async function runInLanes(steps) {
  const start = Date.now();
  const waiting = [...steps];
  const running = new Map();
  const results = [];
  const isFree = ({ uses = [] }) => ![...running.keys()].some(other => other.uses?.some(each => uses.includes(each)));

  while (waiting.length > 0 || running.size > 0) {
    const next = running.size < LANES ? waiting.findIndex(isFree) : -1;
    if (next >= 0) {
      const [step] = waiting.splice(next, 1);
      running.set(step, runStep(step));
    } else {
      const result = await Promise.race(running.values());
      running.delete(result.step);
      results.push(result);
    }
  }

  console.log(`\n=== All steps took ${secondsSince(start)} s\n${results.map(verdictOf).join('\n')}`);
  return results.every(({ status }) => status === 0);
}

/** The output is printed in one piece at the end, so that it does not mix with that of the other lane. */
async function runStep(step) {
  console.log(`\n=== Started: ${step.run}`);
  const start = Date.now();
  const child = spawn('bash', ['-c', `exec 2>&1; ${step.run}`], { stdio: ['ignore', 'pipe', 'inherit'] });
  const output = [];
  child.stdout.on('data', chunk => output.push(chunk));
  const [code, signal] = await once(child, 'close');
  const result = { step, status: code ?? signal, seconds: secondsSince(start) };
  console.log(`\n=== Output of: ${step.run}\n${Buffer.concat(output)}=== ${verdictOf(result)}`);
  return result;
}

function verdictOf({ step, status, seconds }) {
  return `${status === 0 ? 'passed' : `FAILED (${status})`} ${String(seconds).padStart(4)} s  ${step.run}`;
}

function secondsSince(start) {
  return Math.round((Date.now() - start) / 1000);
}

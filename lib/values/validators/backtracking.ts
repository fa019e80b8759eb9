import { createContext, runInContext } from 'node:vm';
import type { AST } from '@eslint-community/regexpp';
import { errors } from '../../errors.js';
import { codeOf, lazily, remember, show } from '../../support/values.js';
import { treeOf } from './pattern.js';

type Next = (at: number) => boolean;

const MOST_STEPS = 50_000;
/** Only a repeated group can take exponential time. */
const REPEATED_GROUP = /\)[*+{]/;
const testers = new WeakMap<AST.Node, RegExp>();

/**
 * Whether the pattern might hang on the text, as `/^(\w+\s?)*$/` does on a sentence with a full stop. Its backtracking is
 * simulated, up to a number of steps that is the same on any machine.
 */
export function mayHang(pattern: RegExp, text: string): boolean {
  if (!REPEATED_GROUP.test(pattern.source)) return false;
  const flags = `${pattern.flags.replace(/[gy]/g, '')}y`;
  const mostSteps = MOST_STEPS + 20 * text.length;
  let steps = 0;

  /** Where a character, a class or an anchor ends, or -1 if it does not match. */
  const endOf = (node: AST.Node, at: number): number => {
    const source = node.type === 'Character' && node.raw.length === 1 ? node.raw.replace(/[\]{}]/, '\\$&') : node.raw;
    const tester = remember(testers, node, () => new RegExp(source, flags));
    tester.lastIndex = at;
    return tester.test(text) ? tester.lastIndex : -1;
  };
  const sequence = (elements: readonly AST.Element[], i: number, at: number, next: Next): boolean => {
    const element = elements[i];
    return element ? match(element, at, end => sequence(elements, i + 1, end, next)) : next(at);
  };
  const either = (alternatives: readonly AST.Alternative[], at: number, next: Next): boolean =>
    alternatives.some(({ elements }) => sequence(elements, 0, at, next));
  const repeat = (node: AST.Quantifier, count: number, at: number, next: Next): boolean => {
    const more = (): boolean =>
      count < node.max &&
      match(node.element, at, end => (end > at || count < node.min) && repeat(node, count + 1, end, next));
    if (count < node.min) return more();
    return node.greedy ? more() || next(at) : next(at) || more();
  };
  const match = (node: AST.Element, at: number, next: Next): boolean => {
    if (++steps > mostSteps) throw new RangeError('Too many steps');
    if (node.type === 'Quantifier') return repeat(node, 0, at, next);
    if (node.type === 'Group' || node.type === 'CapturingGroup') return either(node.alternatives, at, next);
    // Backreferences and lookbehinds are not simulated, and count as matching nothing.
    if (node.type === 'Backreference' || (node.type === 'Assertion' && node.kind === 'lookbehind')) return next(at);
    if (node.type === 'Assertion' && node.kind === 'lookahead')
      return either(node.alternatives, at, () => true) !== node.negate && next(at);
    const end = endOf(node, at);
    return end >= 0 && next(end);
  };

  const { alternatives } = treeOf(pattern);
  try {
    for (let start = 0; start <= text.length; start++) if (either(alternatives, start, () => true)) break;
    return false;
  } catch (error) {
    // A text so long that the simulation overflows the stack also counts.
    if (error instanceof RangeError) return true;
    throw error;
  }
}

/** Cuts each run of words to 20 characters, on which even a pattern that we cannot see ends quickly. */
export function shortened(text: string): string {
  return text.replace(/[\w .,]{21,}/g, run => run.slice(0, 21).replace(/[ .,]+\w*$|.$/, '') || run.slice(0, 20));
}

const TIMEOUT = 3000;
const sandbox = lazily(() => createContext());

/** Calls code that may run a pattern which we cannot see, and stops it if it hangs on one of the long `texts`. */
export function stoppable<T>(culprit: () => string, texts: readonly string[], call: () => T): T {
  const long = texts.filter(text => /[\w .,-]{25}/.test(text));
  // A pause in a debugger would count as a hang.
  if (long.length === 0 || process.getBuiltinModule('node:inspector').url()) return call();
  try {
    return runInContext('call()', Object.assign(sandbox(), { call }), { timeout: TIMEOUT }) as T;
  } catch (error) {
    if (codeOf(error) !== 'ERR_SCRIPT_EXECUTION_TIMEOUT') throw error;
    throw errors.missingAttribute(
      `${culprit()} was stopped after ${TIMEOUT / 1000} seconds on ${long.map(text => show(text)).join(' or ')}.`,
      'Look in it for a regular expression that backtracks, or give the property a value that it accepts.',
    );
  }
}

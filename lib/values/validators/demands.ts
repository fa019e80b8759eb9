import { mayHang } from './backtracking.js';

/** The limits that validation rules put on one value. They guide the drawing, and the real validator decides. */
export interface Demands {
  type?: 'string' | 'integer' | 'number' | 'bigint' | 'boolean' | 'date' | 'object' | 'null';
  choices?: readonly unknown[];
  /** Inclusive bounds of a number, or of a date in milliseconds. */
  min?: number;
  max?: number;
  step?: number;
  decimals?: number;
  minLength?: number;
  maxLength?: number;
  /** A name that `formatNamed` knows, with the arguments of its rule. */
  format?: { readonly name: string; readonly args: readonly unknown[] };
  patterns?: readonly RegExp[];
  contains?: readonly string[];
  letterCase?: 'lower' | 'upper';
  /** Code of the user's gets the value, and may run a pattern that we cannot see. */
  isCustom?: boolean;
}

/** How many values are tried before a rule counts as one that cannot be met. */
export const ATTEMPTS = 300;

function tighter(pick: (...values: number[]) => number, a?: number, b?: number): number | undefined {
  return a === undefined || b === undefined ? (a ?? b) : pick(a, b);
}

/** Merges two sets of demands. Where they conflict, the first wins. */
export function both(a: Demands, b: Demands): Demands {
  return {
    type: a.type === 'number' && b.type === 'integer' ? b.type : (a.type ?? b.type),
    choices: a.choices?.filter(choice => b.choices?.includes(choice) ?? true) ?? b.choices,
    min: tighter(Math.max, a.min, b.min),
    max: tighter(Math.min, a.max, b.max),
    step: a.step && b.step ? a.step * b.step : (a.step ?? b.step),
    decimals: tighter(Math.min, a.decimals, b.decimals),
    minLength: tighter(Math.max, a.minLength, b.minLength),
    maxLength: tighter(Math.min, a.maxLength, b.maxLength),
    format: a.format ?? b.format,
    patterns: [...(a.patterns ?? []), ...(b.patterns ?? [])],
    contains: [...(a.contains ?? []), ...(b.contains ?? [])],
    letterCase: a.letterCase ?? b.letterCase,
    isCustom: a.isCustom ?? b.isCustom,
  };
}

/** The nearest inclusive bound above an exclusive one. */
export function above(bound: number): number {
  return bound + Math.max(1e-9, Math.abs(bound) * Number.EPSILON);
}

export function below(bound: number): number {
  return -above(-bound);
}

/** Whether a value keeps to the choices, bounds, lengths and patterns. */
export function keepsTo(demands: Demands, value: unknown): boolean {
  const { choices, min = -Infinity, max = Infinity, minLength = 0, maxLength = Infinity, patterns = [] } = demands;
  if (choices && !choices.includes(value)) return false;
  if (typeof value === 'number') return value >= min && value <= max;
  if (typeof value !== 'string') return true;
  if (value.length < minLength || value.length > maxLength) return false;
  return patterns.every(each => !mayHang(each, value) && value.search(each) >= 0);
}

/** A slot that is being evaluated. Reading it means that closures depend on each other. */
export const BUSY = Symbol('busy');
/** A slot that was evaluated and gave no value. */
export const ABSENT = Symbol('absent');
/** An association that is not made unless a closure reads it. */
export const LEFT_OUT = Symbol('left out');

export function isPresent(value: unknown): boolean {
  return (
    value !== undefined && (typeof value !== 'symbol' || (value !== ABSENT && value !== LEFT_OUT && value !== BUSY))
  );
}

/** Thrown through a closure that reads a sibling which is still being awaited. The closure runs again afterwards. */
export class Suspension extends Error {
  constructor(readonly until: Promise<unknown>) {
    super('An asynchronous attribute is not ready. Let this error pass: the closure runs again when it is.');
  }
}

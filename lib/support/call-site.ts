import { captureTrace, changeFrames, framesOf, isDebugging, isOwnFrame, isUserFrame, type Trace } from './frames.js';
import { isObject } from './values.js';

/** Enough for our own frames, the call, and a few helpers around it. Each frame adds to the cost of every call. */
const CALL_DEPTH = 12;

/** Remembers the user's call. Take it before the first `await`, after which the call is off the stack. */
export function captureCall(): Trace {
  return captureTrace(CALL_DEPTH);
}

/** Makes `call` the first frame of any error, which is where runners show a code frame. Returns the error. */
export function pointAt<Thrown>(error: Thrown, call: Trace): Thrown {
  if (!isObject(error)) return error;
  const callers = framesOf(call).filter(isUserFrame);
  // The error's own `async` frames are the awaits of those same callers.
  const adds = (frame: string): boolean => isUserFrame(frame) && !(callers.length > 0 && /^\s+at async /.test(frame));
  changeFrames(error, frames => [...callers, ...(isDebugging() ? frames : frames.filter(adds))]);
  return error;
}

/** Prepares an error to leave a public call. One that is not ours keeps the place where it was thrown first. */
export function leaving(error: unknown, call: Trace): unknown {
  if (error instanceof Error && error.name === 'FactoryError') return pointAt(error, call);
  // Vitest would read our source map again for each failed test that has one of our frames.
  if (isObject(error) && !isDebugging())
    changeFrames(error, frames => [
      ...frames.filter(frame => !isOwnFrame(frame)),
      ...framesOf(call).filter(isUserFrame),
    ]);
  return error;
}

/**
 * Runs the work of an asynchronous public call, so that its errors point at that call.
 * Without `capture`, they point at the `await` of the call, which V8 finds at no cost to a call that succeeds.
 */
export async function traced<T>(work: () => T | PromiseLike<T>, capture = true): Promise<T> {
  const call = capture ? captureCall() : undefined;
  try {
    return await work();
  } catch (error) {
    throw leaving(error, call ?? captureCall());
  }
}

/** The same function, with each call `traced`. */
export function tracing<Call extends (...args: never[]) => Promise<unknown>>(call: Call): Call {
  return ((...args) => traced(() => call(...args))) as Call;
}

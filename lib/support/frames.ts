import { dirname, join, sep } from 'node:path';
import { fileURLToPath } from 'node:url';

/** The package's own folders: `dist`, and `lib` for stacks with source maps. This file is bundled into dist/shared. */
const OWN_CODE = [dirname(__dirname) + sep, join(__dirname, '../../lib') + sep];
const POSITION = /(?:\(|at (?:async )?)((?:file:|[/\\]|\w:).*?)(?:\?[^:]*)?:(\d+):(\d+)\)?$/;
const FRAME = /^\s+at /;
/** A frame in a package, in Node.js, or without a line, such as `Array.map (<anonymous>)`. */
const FOREIGN_FRAME = /[\\/]node_modules[\\/]|[( ](node|wasm):|(?<!:\d+\)?)$/;

/** An error, or any other object that holds a stack. */
export interface Trace {
  stack?: unknown;
  message?: unknown;
}

/** Whether stacks keep the frames of this package and of others. */
export function isDebugging(): boolean {
  return process.env.DEBUG?.includes('mikro-factory') ?? false;
}

/** Records the present stack. V8 formats it only when it is read, which is the costly part. */
export function captureTrace(depth: number): Trace {
  const trace = {};
  const { stackTraceLimit } = Error;
  Error.stackTraceLimit = depth;
  try {
    Error.captureStackTrace(trace, captureTrace);
  } finally {
    Error.stackTraceLimit = stackTraceLimit;
  }
  return trace;
}

export function positionOf(frame: string): { file: string; line: number; column: number } | undefined {
  const [, location, line, column] = POSITION.exec(frame) ?? [];
  if (!location) return undefined;
  const file = location.startsWith('file://') ? fileURLToPath(location) : location;
  return { file, line: Number(line), column: Number(column) };
}

export function isOwnFrame(frame: string): boolean {
  return isOwnFile(positionOf(frame)?.file ?? '');
}

function isOwnFile(file: string): boolean {
  return OWN_CODE.some(folder => file.startsWith(folder));
}

export function isUserFrame(frame: string): boolean {
  return !FOREIGN_FRAME.test(frame) && !isOwnFrame(frame);
}

/** Formatting one of our own frames would parse our source map, which takes about 100 ms. */
function readStack(trace: Trace): unknown {
  const prepare = Reflect.get(Error, 'prepareStackTrace') as typeof Error.prepareStackTrace | undefined;
  if (!prepare || isDebugging()) return trace.stack;
  Error.prepareStackTrace = (error, frames): unknown =>
    prepare.call(
      Error,
      error,
      frames.filter(frame => !isOwnFile(frame.getFileName() ?? '')),
    );
  try {
    return trace.stack;
  } finally {
    Error.prepareStackTrace = prepare;
  }
}

/** Splits a stack after its message, which may itself quote frames. */
function splitStack(trace: Trace): { heading: string; frames: string[] } | undefined {
  const stack = readStack(trace);
  if (typeof stack !== 'string') return undefined;
  const message = typeof trace.message === 'string' && stack.includes(trace.message) ? trace.message : '';
  const messageEnd = stack.indexOf(message) + message.length;
  const lines = stack.slice(messageEnd).split('\n');
  const first = lines.findIndex((line, index) => index > 0 && FRAME.test(line));
  const rest = first < 0 ? [] : lines.splice(first);
  return { heading: stack.slice(0, messageEnd) + lines.join('\n'), frames: rest.filter(line => FRAME.test(line)) };
}

export function framesOf(trace: Trace): string[] {
  return splitStack(trace)?.frames ?? [];
}

/** Replaces the frames of an error, and keeps one for each line of code. A frozen error stays as it is. */
export function changeFrames(error: Trace, change: (frames: string[]) => string[]): void {
  const parts = splitStack(error);
  if (!parts) return;
  const seen = new Set<string>();
  const frames = change(parts.frames).filter(frame => {
    const position = positionOf(frame);
    const key = position ? `${position.file}:${position.line}` : frame;
    return !seen.has(key) && seen.add(key);
  });
  Reflect.set(error, 'stack', [parts.heading, ...frames].join('\n'));
}

/** Leaves only the user's frames in an error and its causes. */
export function keepUserFrames(error: unknown, seen = new Set<unknown>()): void {
  if (typeof error !== 'object' || error === null || seen.has(error) || isDebugging()) return;
  seen.add(error);
  changeFrames(error, frames => frames.filter(isUserFrame));
  const { cause, errors } = error as Partial<AggregateError>;
  for (const inner of [cause, ...(Array.isArray(errors) ? (errors as unknown[]) : [])]) keepUserFrames(inner, seen);
}

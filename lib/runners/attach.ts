import { writeSync } from 'node:fs';
import { showFile } from '../support/place.js';
import { isObject } from '../support/values.js';

/** Puts a text between the message and the frames of an error's stack. Returns false if it has none to change. */
export function addToStack(error: unknown, text: string): boolean {
  if (!isObject(error)) return false;
  const { stack, message } = error as Partial<Error>;
  if (typeof stack !== 'string') return false;
  const start = message && stack.includes(message) ? stack.indexOf(message) + message.length : 0;
  const offset = stack.slice(start).search(/\n\s+at /);
  const end = offset < 0 ? stack.length : start + offset;
  const head = stack.slice(0, end);
  return Reflect.set(error, 'stack', `${head}${head.endsWith('\n') ? '\n' : '\n\n'}${text}\n${stack.slice(end)}`);
}

/** For runners whose reporters differ in whether they print the message or the stack. */
export function addToError(error: unknown, text: string): boolean {
  if (!isObject(error)) return false;
  const { message } = error as Partial<Error>;
  const inStack = addToStack(error, text);
  if (typeof message !== 'string') return inStack;
  return Reflect.set(error, 'message', `${message}${message.endsWith('\n') ? '\n' : '\n\n'}${text}\n`) || inStack;
}

/** For a failure that has no error to carry the text. */
export function printApart(title: string, text: string): void {
  writeSync(2, `\nmikro-factory: "${title}" failed.\n\n${text}\n`);
}

/** Bypasses the runner's capture of the console, which may drop what a hook prints. */
export function printReplay(seed: number, file?: string): void {
  const subject = file ? showFile(file) : 'this run';
  writeSync(2, `\nmikro-factory: replay the random data of ${subject} with FACTORY_SEED=${seed}\n`);
}

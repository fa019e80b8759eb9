import { existsSync, readFileSync, statSync } from 'node:fs';
import { isAbsolute, relative, resolve, sep } from 'node:path';
import { captureTrace, framesOf, isOwnFrame, positionOf } from './frames.js';

/** Where something was declared. */
export interface Place {
  readonly name: string;
  readonly file: string;
  readonly line: number;
  /** The stack's positions in `file`. The same trail a second time means that the file was loaded again. */
  readonly trail: string;
  /** Changes when the file is edited. */
  readonly version: string;
}

const DECORATOR_HELPER =
  /\bat \S*(?:_decorate|esDecorate|decorateClass|decorateElement|applyDec|Reflect\.decorate|DecorateConstructor)/;

export function callerPlace(name: string): Place {
  const frames = framesOf(captureTrace(16))
    .filter(frame => !DECORATOR_HELPER.test(frame) && !isOwnFrame(frame))
    .flatMap(frame => positionOf(frame) ?? []);
  const { file, line } = frames[0] ?? { file: 'an unknown file', line: 0 };
  const trail = frames
    .filter(frame => frame.file === file)
    .map(frame => `${frame.line}:${frame.column}`)
    .join();
  return { name, file, line, trail, version: versionOf(file) };
}

export function versionOf(file: string): string {
  const stats = statSync(file, { throwIfNoEntry: false });
  return stats ? `${stats.mtimeMs}-${stats.size}` : '';
}

export function showFile(file: string): string {
  return isAbsolute(file) ? relative(process.cwd(), file).replaceAll(sep, '/') : file;
}

export function showPlace(place: Place): string {
  return `${showFile(place.file)}:${sourceLine(place)}`;
}

/** The place in `"user" is defined at factories/user.ts:6.`, as a line of a stack. */
export function frameNamedBy(definedAt: string): string | undefined {
  const [, file, line] = /" is defined at (.+):([1-9]\d*)\.$/.exec(definedAt) ?? [];
  return file && `    at definition (${resolve(file)}:${line}:1)`;
}

/** Without source maps, a stack has the lines of the compiled code. The nearest declaration of the name corrects that. */
function sourceLine({ name, file, line }: Place): number {
  const text = existsSync(file) ? readFileSync(file, 'utf8') : '';
  const declarations = [...text.matchAll(/\b(?:[dD]efine\w*|modify|sequence)(?:<.*>)?\(\s*(['"`])(.*?)\1\s*[,)]/g)];
  const lines = declarations
    .filter(match => match[2] === name)
    .map(match => text.slice(0, match.index).split('\n').length);
  return lines.sort((a, b) => Math.abs(a - line) - Math.abs(b - line))[0] ?? line;
}

import { existsSync, readFileSync, statSync } from 'node:fs';
import { dirname, isAbsolute, join, relative, sep } from 'node:path';
import { fileURLToPath } from 'node:url';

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

/** The package's own folders: `dist`, and `lib` for stacks with source maps. This file is bundled into dist/shared. */
const OWN_CODE = [dirname(__dirname) + sep, join(__dirname, '../../lib') + sep];
const DECORATOR_HELPER =
  /\bat \S*(?:_decorate|esDecorate|decorateClass|decorateElement|applyDec|Reflect\.decorate|DecorateConstructor)/;
const POSITION = /(?:\(|at (?:async )?)((?:file:|[/\\]|\w:).*?)(?:\?[^:]*)?:(\d+):(\d+)\)?$/;

export function callerPlace(name: string): Place {
  const frames = captureStack()
    .split('\n')
    .filter(frame => !DECORATOR_HELPER.test(frame))
    .flatMap(frame => {
      const [, location, line, column] = POSITION.exec(frame) ?? [];
      const file = location?.startsWith('file:') ? fileURLToPath(location) : location;
      return file && !isOwn(file) ? [{ file, line: Number(line), column }] : [];
    });
  const { file, line } = frames[0] ?? { file: 'an unknown file', line: 0 };
  const trail = frames
    .filter(frame => frame.file === file)
    .map(frame => `${frame.line}:${frame.column}`)
    .join();
  return { name, file, line, trail, version: versionOf(file) };
}

function isOwn(file: string): boolean {
  return OWN_CODE.some(folder => file.startsWith(folder));
}

function captureStack(): string {
  const { stackTraceLimit } = Error;
  const prepareStackTrace = Reflect.get(Error, 'prepareStackTrace');
  Error.stackTraceLimit = 16;
  // Formatting one of our own frames would parse our source map, which takes about 100 ms.
  if (prepareStackTrace)
    Error.prepareStackTrace = (error, frames): unknown =>
      prepareStackTrace.call(
        Error,
        error,
        frames.filter(frame => !isOwn(frame.getFileName() ?? '')),
      );
  try {
    return new Error().stack ?? '';
  } finally {
    Object.assign(Error, { stackTraceLimit, prepareStackTrace });
  }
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

/** Without source maps, a stack has the lines of the compiled code. The nearest declaration of the name corrects that. */
function sourceLine({ name, file, line }: Place): number {
  const text = existsSync(file) ? readFileSync(file, 'utf8') : '';
  const declarations = [...text.matchAll(/\b(?:[dD]efine\w*|modify|sequence)(?:<.*>)?\(\s*(['"`])(.*?)\1\s*[,)]/g)];
  const lines = declarations
    .filter(match => match[2] === name)
    .map(match => text.slice(0, match.index).split('\n').length);
  return lines.sort((a, b) => Math.abs(a - line) - Math.abs(b - line))[0] ?? line;
}

import { readFileSync, statSync } from 'node:fs';
import { fileURLToPath } from 'node:url';
import type * as Jsonc from 'jsonc-parser';
import type { Limits } from '../../types/setup.js';
import { errors, type FactoryError } from '../../errors.js';
import { requirePackage } from '../../support/modules.js';
import { wordsOf } from '../../support/names.js';
import { showFile } from '../../support/place.js';
import { messageOf, put, show, type Data } from '../../support/values.js';
import { checkObjectCount } from './census.js';
import { formatOfName, formatOfText, wrongFormat } from './formats.js';

/** A number as it was written, where a JavaScript number would change it: `1.10`, or a 64-bit key. */
export class Numeral {
  constructor(readonly text: string) {}
}

/** A value with its position in a document. */
export class JsonNode {
  constructor(
    readonly value: unknown,
    readonly path: string,
  ) {}

  at(key: string | number): JsonNode {
    return new JsonNode((this.value as Data)[key], this.path + stepTo(key));
  }

  invalid(problem: string, fix: string): FactoryError {
    return errors.invalidInput(`${this.path}: ${problem}`, fix);
  }
}

function stepTo(key: string | number): string {
  return typeof key === 'number' ? `[${key}]` : /^[A-Za-z_$][\w$]*$/.test(key) ? `.${key}` : `[${JSON.stringify(key)}]`;
}

function checkSize(bytes: number, source: string, { jsonBytes }: Limits): void {
  if (bytes > jsonBytes)
    throw errors.limitExceeded(`${source} has ${bytes} bytes; the limit is ${jsonBytes}.`, 'jsonBytes');
}

export function readJsonFile(path: string | URL, limits: Limits): JsonNode {
  const file = typeof path === 'object' ? fileURLToPath(path) : String(path);
  const name = showFile(file);
  const read = <T>(access: () => T): T => {
    try {
      return access();
    } catch (error) {
      const problem = `${name} cannot be read: ${messageOf(error)}`;
      throw errors.invalidInput(problem, 'Paths are relative to the working directory.', error);
    }
  };
  const { size } = read(() => statSync(file));
  try {
    checkSize(size, name, limits);
    const bytes = read(() => readFileSync(file));
    return parse(decode(bytes, name), name, `${name} $`, limits);
  } catch (error) {
    // The format is reported first, since fixing any other fault of such a file would not help.
    const format = formatOfName(file);
    throw format ? wrongFormat(name, format, error) : error;
  }
}

export function parseJson(text: unknown, limits: Limits): JsonNode {
  if (typeof text !== 'string')
    throw errors.invalidInput(
      `\`fromJson\` takes text, but got ${show(text, 0)}.`,
      'For an object, use `fill`; for a file, `fromFile`.',
    );
  checkSize(Buffer.byteLength(text), 'The JSON', limits);
  return parse(text.replace(/^\uFEFF/, ''), 'The JSON', '$', limits);
}

function decode(bytes: Buffer, name: string): string {
  const [a, b, c, d] = bytes;
  const wide = (a === 0 && b === 0) || (c === 0 && d === 0);
  // JSON begins with an ASCII character, so a zero byte beside it shows UTF-16 that has no byte-order mark.
  const encoding =
    (a === 0xff && b === 0xfe) || b === 0 ? 'utf-16le' : (a === 0xfe && b === 0xff) || a === 0 ? 'utf-16be' : 'utf-8';
  if (wide) throw errors.invalidInput(`${name} is UTF-32, or not text.`, 'Save it as UTF-8.');
  try {
    return new TextDecoder(encoding, { fatal: true }).decode(bytes);
  } catch (error) {
    const line = (new TextDecoder(encoding).decode(bytes).split('\uFFFD')[0] ?? '').split('\n').length;
    throw errors.invalidInput(
      `${name} is not valid ${encoding.toUpperCase()} at line ${line}. It may be in a legacy code page, which cannot be told from another.`,
      'Save it as UTF-8.',
      error,
    );
  }
}

function parse(text: string, source: string, root: string, limits: Limits): JsonNode {
  checkObjectCount(text, source, limits);
  const { visit, printParseErrorCode } = requirePackage<typeof Jsonc>('jsonc-parser');
  const top: unknown[] = [];
  const open: { container: Data | unknown[]; key: string }[] = [{ container: top, key: '' }];
  const stepInto = ({ container, key }: (typeof open)[number]): string =>
    Array.isArray(container) ? stepTo(Math.max(0, container.length - 1)) : key && stepTo(key);
  const path = (): string => root + open.slice(1).map(stepInto).join('');

  const add = (value: unknown): void => {
    const { container, key } = open.at(-1) as (typeof open)[number];
    if (Array.isArray(container)) container.push(value);
    else put(container, key, value);
  };
  const begin = (container: Data | unknown[]): void => {
    if (open.length > limits.depth)
      throw errors.limitExceeded(`${source} is nested more than ${limits.depth} levels deep.`, 'depth');
    add(container);
    open.push({ container, key: '' });
  };
  visit(
    text,
    {
      onObjectBegin: () => begin({}),
      onArrayBegin: () => begin([]),
      onObjectEnd: () => void open.pop(),
      onArrayEnd: () => void open.pop(),
      onObjectProperty(key, _offset, _length, line) {
        const current = open.at(-1) as (typeof open)[number];
        current.key = key;
        if (Object.hasOwn(current.container, key))
          throw errors.invalidInput(`${path()} is given twice, again at line ${line + 1}.`, 'Keep one.');
      },
      onLiteralValue(value: unknown, offset, length) {
        const written = typeof value === 'number' ? text.slice(offset, offset + length) : undefined;
        add(written === undefined || written === String(value) ? value : new Numeral(written));
      },
      onError(code, offset, length, line, column) {
        const format = formatOfText(text, offset, top.length > 0 && open.length === 1);
        if (format) throw wrongFormat(source, format);
        const found = length > 0 ? `, at ${show(text.slice(offset, offset + length))}` : '';
        const problem = `${source} is malformed at line ${line + 1}, column ${column + 1} (${path()}): ${wordsOf(printParseErrorCode(code)).join(' ')}${found}.`;
        throw errors.invalidInput(
          problem,
          'JSON is expected: keys and text take straight double quotes, and a file holds one value. Comments and trailing commas are fine.',
        );
      },
    },
    { allowTrailingComma: true },
  );
  return new JsonNode(top[0], root);
}

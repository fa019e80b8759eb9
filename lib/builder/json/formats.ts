/** Recognizes the formats that people give in place of JSON, so that the error can name them. */
import { extname } from 'node:path';
import { errors, type FactoryError } from '../../errors.js';

const AS_LIST = 'Convert it to a list of objects, such as `[{ "name": "Lamp" }]`.';
const FIXES = {
  CSV: AS_LIST,
  YAML: AS_LIST,
  'JSON Lines': 'Put the objects in square brackets, with commas between them.',
};

export type Format = keyof typeof FIXES;

const BY_ENDING: Record<string, Format | undefined> = {
  '.csv': 'CSV',
  '.tsv': 'CSV',
  '.yaml': 'YAML',
  '.yml': 'YAML',
  '.jsonl': 'JSON Lines',
  '.ndjson': 'JSON Lines',
};

export function formatOfName(file: string): Format | undefined {
  return BY_ENDING[extname(file).toLowerCase()];
}

/** Guesses the format of a text that stops being JSON at `offset`. `afterValue` says that a whole value came before. */
export function formatOfText(text: string, offset: number, afterValue: boolean): Format | undefined {
  const start = text.slice(0, 4096).trimStart();
  if (/^[[{/]/.test(start)) return afterValue && /^[[{]/.test(text.charAt(offset)) ? 'JSON Lines' : undefined;
  const lines = start.split(/[\r\n]+/).filter(line => line !== '' && !line.startsWith('#'));
  const [first = ''] = lines;
  if (/^(---|%YAML|-(\s|$)|[\p{L}\d_.-]+:(\s|$))/u.test(first)) return 'YAML';
  // A spreadsheet may have a title above its header, or a single column.
  const isTable = lines.slice(0, 3).some(line => /[,;\t|]/.test(line)) || /^"?[\p{L}\d_ ]+"?$/u.test(first);
  return isTable && lines.length > 1 && !/[{<]|":/.test(first) ? 'CSV' : undefined;
}

export function wrongFormat(source: string, format: Format, cause?: unknown): FactoryError {
  return errors.invalidInput(`${source} looks like ${format}, but JSON is expected.`, FIXES[format], cause);
}

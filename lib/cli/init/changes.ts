import { existsSync, readFileSync } from 'node:fs';
import type * as Jsonc from 'jsonc-parser';
import { requirePackage } from '../../support/modules.js';
import { isData, toList, type Data } from '../../support/values.js';

/** The whole new text of a file, or a step that is left to the user. */
export type Change = { readonly file: string; readonly text: string } | { readonly step: string };

export const read = (file: string): string => readFileSync(file, 'utf8');

export function create(file: string, lines: readonly string[]): Change[] {
  return existsSync(file) ? [] : [{ file, text: `${lines.join('\n')}\n` }];
}

export function ask(sentence: string, lines: readonly string[]): Change[] {
  return [{ step: [sentence, ...lines.map(line => `  ${line}`)].join('\n') }];
}

/** The object under `key` in a JSON file, or at its top. Undefined for any other kind of file, or a broken one. */
export function settingsIn(file: string, key?: string): Data | undefined {
  if (!/\.jsonc?$/.test(file)) return undefined;
  if (!existsSync(file)) return {};
  const faults: Jsonc.ParseError[] = [];
  const whole: unknown = requirePackage<typeof Jsonc>('jsonc-parser').parse(read(file), faults);
  const settings = key && isData(whole) ? (whole[key] ?? {}) : whole;
  return faults.length === 0 && isData(settings) ? settings : undefined;
}

/** Sets values in a JSON file, and keeps its comments and other values. A list is added to the one that is there. */
export function addSettings(file: string, key: string | undefined, wanted: Data, before?: string): Change[] {
  const settings = settingsIn(file, key);
  if (!settings)
    return ask(
      `Add these settings to ${file}, after any values that it has for them:`,
      Object.entries(wanted).map(([name, value]) => `"${name}": ${JSON.stringify(value)},`),
    );
  const { modify, applyEdits } = requirePackage<typeof Jsonc>('jsonc-parser');
  let text = before ?? (existsSync(file) ? read(file) : '{}\n');
  const indent = /^[ \t]+/m.exec(text)?.[0] ?? '  ';
  const formattingOptions = { insertSpaces: !indent.includes('\t'), tabSize: indent.length };
  for (const [name, value] of Object.entries(wanted)) {
    const merged = Array.isArray(value) ? [...new Set([settings[name] ?? [], value].flatMap(toList))] : value;
    text = applyEdits(text, modify(text, key ? [key, name] : [name], merged, { formattingOptions }));
  }
  return [{ file, text }];
}

/** Edits a Vitest config only if its text leaves no doubt about where the plugins are. */
export function addPlugin(file: string): Change[] {
  const text = read(file);
  const line = "import { mikroFactory } from 'mikro-factory/vitest-plugin';";
  const opening = /^export default (?:defineConfig\()?\{(?:[ \t]*(\r?\n[ \t]+))?/m.exec(text);
  const [start = '', gap = ' '] = opening ?? [];
  const mentions = text.replace(/^\s*\/\/.*/gm, '').split(/\bplugins\b/).length - 1;
  const list = `${gap}plugins: [`;
  const isOwnList = mentions === 1 && (gap === ' ' ? text.includes(start + list) : text.includes(list));
  if (!opening || /\.\.\.|\bprojects\b/.test(text) || (mentions > 0 && !isOwnList))
    return ask(`Add the plugin to ${file}, beside any that it has:`, [line, 'plugins: [mikroFactory()],']);
  const edited = isOwnList
    ? text.replace(list, `${list}mikroFactory(), `).replace('mikroFactory(), ]', 'mikroFactory()]')
    : text.replace(start, `${start.trimEnd()}${list}mikroFactory()],${gap.replace(/^ $/, '')}`);
  // Triple-slash directives count only above the imports.
  return [{ file, text: edited.replace(/^(?=import |export )/m, line + (text.includes('\r\n') ? '\r\n' : '\n')) }];
}

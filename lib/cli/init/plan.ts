import { existsSync, readFileSync } from 'node:fs';
import type * as Jsonc from 'jsonc-parser';
import { requirePackage } from '../../support/modules.js';
import { isData, toList, type Data } from '../../support/values.js';

/** The text of a file, which is empty if there is none. */
export const read = (file: string): string => (existsSync(file) ? readFileSync(file, 'utf8') : '');

/** The object under `key` in a JSON file, or at its top. Undefined for any other kind of file, or a broken one. */
export function settingsIn(file: string, key?: string): Data | undefined {
  if (!/\.jsonc?$/.test(file)) return undefined;
  if (!existsSync(file)) return {};
  const faults: Jsonc.ParseError[] = [];
  const whole: unknown = requirePackage<typeof Jsonc>('jsonc-parser').parse(read(file), faults);
  const settings = key && isData(whole) ? (whole[key] ?? {}) : whole;
  return faults.length === 0 && isData(settings) ? settings : undefined;
}

/** What `init` will write, and the steps that it leaves to the user. */
export class Plan {
  /** The whole new text of each file. */
  readonly files = new Map<string, string>();
  readonly steps: string[] = [];

  create(file: string, lines: readonly string[]): void {
    if (!existsSync(file)) this.files.set(file, `${lines.join('\n')}\n`);
  }

  ask(sentence: string, ...lines: string[]): void {
    this.steps.push([sentence, ...lines].join('\n  '));
  }

  /** Sets values in a JSON file, and keeps its comments and other values. A list is added to the one that is there. */
  addSettings(file: string, key: string | undefined, wanted: Data): void {
    const settings = settingsIn(file, key);
    if (!settings)
      return this.ask(`Add these settings to ${file}, after any values that it has for them:`, ...settingLines(wanted));
    const { modify, applyEdits } = requirePackage<typeof Jsonc>('jsonc-parser');
    let text = this.files.get(file) ?? (read(file) || '{}\n');
    const indent = /^[ \t]+/m.exec(text)?.[0] ?? '  ';
    const formattingOptions = { insertSpaces: !indent.includes('\t'), tabSize: indent.length };
    for (const [name, value] of Object.entries(wanted)) {
      const merged = Array.isArray(value) ? [...new Set([settings[name] ?? [], value].flatMap(toList))] : value;
      text = applyEdits(text, modify(text, key ? [key, name] : [name], merged, { formattingOptions }));
    }
    this.files.set(file, text);
  }
}

export function settingLines(settings: Data): string[] {
  return Object.entries(settings).map(([name, value]) => `"${name}": ${JSON.stringify(value)},`);
}

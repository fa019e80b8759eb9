import { readFileSync } from 'node:fs';
import { dirname, relative, resolve, sep } from 'node:path';
import { specifierFor } from './exports.js';
import { quoted } from './syntax.js';

const STRING = /(['"`])(?:\\.|(?!\1).)*\1/.source;
const COMMENT = new RegExp(`${STRING}|//.*|/\\*[^]*?\\*/`, 'g');
/** Matches a string literal, or an identifier that is neither a member access nor a property key. */
const NAME = new RegExp(`${STRING}|(?<![\\w$.])[A-Za-z_$][\\w$]*(?![\\w$]|\\??:)`, 'g');
const PUNCTUATION = new RegExp(`${STRING}|=>|[<>(){}[\\];,\\n]`, 'g');
const TYPED_DEFINITION = /\bdefine<((?:(?!\bdefine<)[^])*?)>\(\s*(['"`])(.*?)\2/g;
const IMPORT = /\bimport\s+(?:type\s+)?([^'";]+?)\s*from\s*(['"])(.*?)\2/g;

/** Reads the types in a factory file, and rewrites them for a declaration file in another `directory`. */
export class TypeSource {
  /** The type names in the source that can be neither imported nor copied. */
  readonly hidden = new Set<string>();
  private readonly text: string;

  constructor(
    private readonly file: string,
    private readonly directory: string,
  ) {
    this.text = readFileSync(file, 'utf8').replace(COMMENT, (match: string, quote?: string) => (quote ? match : ''));
  }

  /** The `Dto` of `define<Dto>(name)`. */
  givenToDefine(name: string): string | undefined {
    return [...this.text.matchAll(TYPED_DEFINITION)].find(match => match[3] === name)?.[1]?.trim();
  }

  spell(type: string, within: readonly string[] = []): string {
    return type.replace(NAME, (name: string, quote: string | undefined, at: number) => {
      if (!quote) return this.imported(name) ?? this.declared(name, within) ?? name;
      return /\bimport\($/.test(type.slice(0, at)) ? this.moved(name.slice(1, -1)) : name;
    });
  }

  private imported(name: string): string | undefined {
    for (const [, clause = '', , specifier = ''] of this.text.matchAll(IMPORT)) {
      const from = `import(${this.moved(specifier)})`;
      const [outside = '', inside = ''] = clause.split(/[{}]/);
      for (const [, star, local] of outside.matchAll(/(\*\s*as\s+)?([\w$]+)/g))
        if (local === name) return star ? from : `${from}.default`;
      for (const [, original, local = original] of inside.matchAll(/(?:\btype\s+)?([\w$]+)(?:\s+as\s+([\w$]+))?/g))
        if (local === name) return `${from}.${original}`;
    }
    return undefined;
  }

  private moved(specifier: string): string {
    if (!specifier.startsWith('.')) return quoted(specifier);
    const path = relative(this.directory, resolve(dirname(this.file), specifier)).replaceAll(sep, '/');
    return quoted(path.startsWith('../') ? path : `./${path}`);
  }

  /** Resolves a type name: an exported type is imported, and another is copied unless it is generic or recursive. */
  private declared(name: string, within: readonly string[]): string | undefined {
    const kinds = 'interface|type|class|enum|const|namespace';
    const pattern = `(\\bexport\\s+)?\\b(${kinds})\\s+${name.replaceAll('$', '\\$')}(?![\\w$])\\s*`;
    const match = new RegExp(pattern).exec(this.text);
    if (!match) return undefined;
    if (match[1]) return `import(${quoted(specifierFor(this.file, this.directory))}).${name}`;

    const rest = this.text.slice(match.index + match[0].length);
    const body = match[2] === 'interface' ? interfaceBody(rest) : match[2] === 'type' ? aliasBody(rest) : undefined;
    if (body !== undefined && !within.includes(name)) return `(${this.spell(body, [...within, name])})`;
    this.hidden.add(name);
    return name;
  }
}

/** The punctuation that is outside all brackets, the outermost brackets included. */
function* outermost(text: string): Generator<{ mark: string; at: number }> {
  let depth = 0;
  for (const { 0: mark, index: at } of text.matchAll(PUNCTUATION)) {
    if ('>)}]'.includes(mark)) depth--;
    if (depth === 0) yield { mark, at };
    if ('<({['.includes(mark)) depth++;
  }
}

function aliasBody(rest: string): string | undefined {
  if (!rest.startsWith('=')) return undefined;
  const continues = (at: number): boolean =>
    /(=>?|[|&?:])\s*$/.test(rest.slice(0, at)) || /^\s*[|&?:]/.test(rest.slice(at));
  for (const { mark, at } of outermost(rest))
    if (mark === ';' || (mark === '\n' && !continues(at))) return rest.slice(1, at).trim();
  return rest.slice(1).trim();
}

/** `extends A, B { ... }` as `A & B & { ... }`. */
function interfaceBody(rest: string): string | undefined {
  if (rest.startsWith('<')) return undefined;
  const parts: string[] = [];
  let start = /^extends\b/.exec(rest)?.[0].length ?? 0;
  for (const { mark, at } of outermost(rest)) {
    if (mark === '}') return [...parts, rest.slice(start, at + 1)].filter(Boolean).join(' & ');
    if (mark !== ',' && mark !== '{') continue;
    parts.push(rest.slice(start, at).trim());
    start = mark === ',' ? at + 1 : at;
  }
  return undefined;
}

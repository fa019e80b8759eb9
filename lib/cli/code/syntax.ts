import { wordsOf } from '../../support/names.js';

const IDENTIFIER = /^[A-Za-z_$][\w$]*$/;
const RESERVED = new Set(
  `arguments await break case catch class const continue debugger default define delete do else enum eval export extends false
  finally for function if implements import in instanceof interface let new null package private protected public return
  sequence static super switch this throw true try typeof var void while with yield`.split(/\s+/),
);

export function quoted(text: string | number): string {
  if (typeof text === 'number') return String(text);
  return `'${JSON.stringify(text).slice(1, -1).replaceAll('\\"', '"').replaceAll("'", "\\'")}'`;
}

export function propertyKey(name: string): string {
  return IDENTIFIER.test(name) ? name : quoted(name);
}

/** An `import` in TypeScript and in ES modules, and otherwise a `require`. */
export function importLine({ typed, esm }: { typed: boolean; esm: boolean }, names: string, from: string): string {
  return typed || esm ? `import ${names} from ${quoted(from)};` : `const ${names} = require(${quoted(from)});`;
}

export function typeName(name: string): string {
  const joined = wordsOf(name)
    .map(word => word.charAt(0).toUpperCase() + word.slice(1))
    .join('');
  return /^\p{L}/u.test(joined) ? joined : `_${joined}`;
}

/** A name for a constant, which differs from keywords and from what the file imports. */
export function variableName(name: string, suffix: string, taken?: string): string {
  const variable = typeName(name).replace(/^./, first => first.toLowerCase());
  return RESERVED.has(variable) || variable === taken ? variable + suffix : variable;
}

export function fileName(name: string): string {
  return wordsOf(name).join('-') || 'factory';
}

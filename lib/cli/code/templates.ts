import type { Model } from '../../engine/model/model.js';
import { snakeName } from '../../support/names.js';
import { specifierFor, type Export } from './exports.js';
import type { Field } from './fields.js';
import { importLine, propertyKey, quoted, typeName, variableName } from './syntax.js';

export interface Destination {
  readonly directory: string;
  readonly typed: boolean;
  readonly esm: boolean;
}

interface FactoryFile extends Destination {
  readonly model: Model;
  readonly fields: readonly Field[];
  readonly source: Export | undefined;
}

function exportLine({ typed, esm }: Destination, name: string, value: string): string {
  return `${typed || esm ? 'export const ' : 'exports.'}${name} = ${value};`;
}

/** Imports the entity, and from `entry` each of `names` that is for the definition or for a kind of field in it. */
function header(
  file: FactoryFile,
  entry: string,
  names: Partial<Record<Field['kind'] | 'definition', string>>,
): string {
  const { source, fields, directory } = file;
  const used = Object.entries(names).filter(([use]) => use === 'definition' || fields.some(({ kind }) => kind === use));
  const own = importLine(file, `{ ${used.map(([, name]) => name).join(', ')} }`, entry);
  if (!source) return own;
  const binding = source.isDefault ? source.name : `{ ${source.name} }`;
  return `${own}\n${importLine(file, binding, specifierFor(source.file, directory))}`;
}

/** Braces around a line for each field. A field without a value gets a comment that says why. */
function block({ fields }: FactoryFile, lineFor: (field: Field, key: string) => string): string {
  const lines = fields.map(field => {
    const key = propertyKey(field.name);
    if (field.kind === 'autofill') return `// ${key} is left to autofill, which ${field.code}.`;
    if (field.kind === 'unknown') return `// Give ${key} a value: it ${field.code.replace(/\s+/g, ' ')}.`;
    return lineFor(field, key);
  });
  return lines.length > 0 ? `{\n  ${lines.join('\n  ')}\n}` : '{}';
}

export function definitionFile(file: FactoryFile): string {
  const { model, source } = file;
  const body = block(file, ({ kind, code }, key) => {
    if (kind === 'association') return `${key}: associate(),`;
    if (kind === 'sequence') return `${key}: sequence(n => ${code}),`;
    return `${key}: ${kind === 'fake' ? code.replace(/\bfaker\./g, 'f.faker.') : code},`;
  });
  const attributes = body.includes('f.faker.') ? `f => (${body})` : body;
  const call = `define(${quoted(snakeName(model.name))}, ${attributes}, { class: ${source?.name ?? quoted(model.name)} })`;
  const imports = header(file, 'mikro-factory', {
    association: 'associate',
    definition: 'define',
    sequence: 'sequence',
  });
  return `${imports}\n\n${exportLine(file, variableName(model.name, 'Factory', source?.name), call)}\n`;
}

export function decoratedFile(file: FactoryFile): string {
  const { model, source } = file;
  const body = block(file, ({ name, kind, code }, key) => {
    const declaration = `${key}!: ${source?.isClass ? `${source.name}[${quoted(name)}]` : 'unknown'};`;
    if (kind === 'constant') return `${key} = ${code};`;
    if (kind === 'association') return `@Associate() ${declaration}`;
    if (kind === 'sequence') return `@Sequence(n => ${code}) ${declaration}`;
    const result = code.startsWith('{') ? `(${code})` : code;
    return `@Fake(${code.includes('faker.') ? 'faker' : '()'} => ${result}) ${declaration}`;
  });
  const names = { association: 'Associate', definition: 'Define', fake: 'Fake', sequence: 'Sequence' };
  const decorator = `@Define(${quoted(snakeName(model.name))}, { class: ${source?.name ?? quoted(model.name)} })`;
  const imports = header(file, 'mikro-factory/decorators', names);
  return `${imports}\n\n${decorator}\nexport class ${typeName(model.name)}Factory ${body}\n`;
}

export function storyFile(destination: Destination, name: string): string {
  const hint = '// Create what the scenario needs. What is returned is its state, and lists in it are pools.';
  const call = `defineStory(${quoted(snakeName(name))}, async () => {\n  ${hint}\n  return {};\n})`;
  const imports = importLine(destination, '{ defineStory }', 'mikro-factory');
  return `${imports}\n\n${exportLine(destination, variableName(name, 'Story'), call)}\n`;
}

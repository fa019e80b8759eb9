import type { Model } from '../../engine/model/model.js';
import { snakeName } from '../../support/names.js';
import { isEsm, specifierFor, type Export } from './exports.js';
import type { Field } from './fields.js';
import { propertyKey, quoted, typeName, variableName } from './syntax.js';

export interface Destination {
  readonly directory: string;
  readonly typed: boolean;
}

export interface FactoryFile extends Destination {
  readonly model: Model;
  readonly fields: readonly Field[];
  readonly source: Export | undefined;
}

function usesRequire({ directory, typed }: Destination): boolean {
  return !typed && !isEsm(directory);
}

function importLine(destination: Destination, names: string, from: string): string {
  return usesRequire(destination)
    ? `const ${names} = require(${quoted(from)});`
    : `import ${names} from ${quoted(from)};`;
}

function exportLine(destination: Destination, name: string, value: string): string {
  return `${usesRequire(destination) ? 'exports.' : 'export const '}${name} = ${value};`;
}

function header(file: FactoryFile, names: readonly (string | false)[], entry: string): string[] {
  const { source } = file;
  const own = importLine(file, `{ ${names.filter(Boolean).join(', ')} }`, entry);
  return source
    ? [
        own,
        importLine(
          file,
          source.isDefault ? source.name : `{ ${source.name} }`,
          specifierFor(source.file, file.directory),
        ),
        '',
      ]
    : [own, ''];
}

function commentOn({ name, kind, code }: Field): string {
  if (kind === 'autofill') return `// ${propertyKey(name)} is left to autofill, which ${code}.`;
  return `// Give ${propertyKey(name)} a value: it ${code.replace(/\s+/g, ' ')}.`;
}

export function definitionFile(file: FactoryFile): string {
  const { model, fields, source } = file;
  const line = (field: Field): string => {
    const values = {
      constant: field.code,
      fake: field.code.replace(/\bfaker\./g, 'f.faker.'),
      sequence: `sequence(n => ${field.code})`,
      association: 'associate()',
    };
    return field.kind === 'unknown' || field.kind === 'autofill'
      ? commentOn(field)
      : `${propertyKey(field.name)}: ${values[field.kind]},`;
  };
  const has = (kind: Field['kind']): boolean => fields.some(field => field.kind === kind);
  const body = fields.length > 0 ? `{\n${fields.map(field => `  ${line(field)}\n`).join('')}}` : '{}';
  const call = `define(${quoted(snakeName(model.name))}, ${body.includes('f.faker.') ? `f => (${body})` : body}, { class: ${source?.name ?? quoted(model.name)} })`;
  const imports = header(
    file,
    [has('association') && 'associate', 'define', has('sequence') && 'sequence'],
    'mikro-factory',
  );
  return [...imports, exportLine(file, variableName(model.name, 'Factory', source?.name), call), ''].join('\n');
}

export function decoratedFile(file: FactoryFile): string {
  const { model, fields, source } = file;
  const line = (field: Field): string => {
    const key = propertyKey(field.name);
    const declaration = `${key}!: ${source?.isClass ? `${source.name}[${quoted(field.name)}]` : 'unknown'};`;
    const code = field.code.startsWith('{') ? `(${field.code})` : field.code;
    const members = {
      constant: `${key} = ${field.code};`,
      fake: `@Fake(${code.includes('faker.') ? 'faker' : '()'} => ${code}) ${declaration}`,
      sequence: `@Sequence(n => ${code}) ${declaration}`,
      association: `@Associate() ${declaration}`,
    };
    return field.kind === 'unknown' || field.kind === 'autofill' ? commentOn(field) : members[field.kind];
  };
  const has = (kind: Field['kind']): boolean => fields.some(field => field.kind === kind);
  return [
    ...header(
      file,
      [has('association') && 'Associate', 'Define', has('fake') && 'Fake', has('sequence') && 'Sequence'],
      'mikro-factory/decorators',
    ),
    `@Define(${quoted(snakeName(model.name))}, { class: ${source?.name ?? quoted(model.name)} })`,
    `export class ${typeName(model.name)}Factory {${fields.length > 0 ? '\n' : ''}${fields.map(field => `  ${line(field)}\n`).join('')}}`,
    '',
  ].join('\n');
}

export function storyFile(destination: Destination, name: string): string {
  const body = [
    '  // Create what the scenario needs. What is returned is its state, and lists in it are pools.',
    '  return {};',
  ];
  const call = `defineStory(${quoted(snakeName(name))}, async () => {\n${body.join('\n')}\n})`;
  return [
    importLine(destination, '{ defineStory }', 'mikro-factory'),
    '',
    exportLine(destination, variableName(name, 'Story'), call),
    '',
  ].join('\n');
}

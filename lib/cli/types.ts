import { existsSync, mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { definitions } from '../definition/definition.js';
import { globalTraits, TraitDefinition } from '../definition/traits.js';
import type { ResolvedFactory } from '../engine/plan/resolved-factory.js';
import { resolveFactory } from '../engine/plan/lookup.js';
import type { Model } from '../engine/model/model.js';
import { errors } from '../errors.js';
import { state } from '../state.js';
import { isDate, isList } from '../support/values.js';
import { ExportFinder, specifierFor } from './code/exports.js';
import { propertyKey, quoted } from './code/syntax.js';
import { factoryDirectory, inProject, type CommonOptions } from './session.js';

export function types(options: CommonOptions & { out?: string; check?: boolean }): Promise<void> {
  return inProject(options, () => {
    const file = options.out ?? join(factoryDirectory(), 'factories.d.ts');
    const text = declaration(dirname(file));
    if (options.check) {
      if (existsSync(file) && withoutLayout(readFileSync(file, 'utf8')) === withoutLayout(text))
        return console.log(`${file} is up to date.`);
      throw errors.invalidInput(
        `${file} is ${existsSync(file) ? 'out of date' : 'missing'}.`,
        'Run `mikro-factory types`.',
      );
    }
    mkdirSync(dirname(file), { recursive: true });
    writeFileSync(file, text);
    console.log(`Wrote ${file}`);
  });
}

/** A formatter, or git on Windows, may have been through the file. */
function withoutLayout(text: string): string {
  return text.replace(/[\s;|'"\uFEFF]/g, '');
}

function declaration(directory: string): string {
  const finder = new ExportFinder();
  const unfound = new Set<string>();
  const entityType = (model: Model): string => {
    const source = model.shape && finder.find(model);
    if (!source && model.shape) unfound.add(model.name);
    if (!source) return 'any';
    const imported = `import(${quoted(specifierFor(source.file, directory))}).${source.isDefault ? 'default' : source.name}`;
    return source.isClass ? imported : `(typeof ${imported})['meta']['prototype']`;
  };
  const members = definitions
    .names()
    .sort()
    .map(name => {
      const resolved = resolveFactory(state, name);
      const traits =
        [...new Set([...resolved.traits.keys(), ...globalTraits.names()])].map(quoted).join(' | ') || 'never';
      return [
        `    ${propertyKey(name)}: {`,
        `      entity: ${entityType(resolved.model)};`,
        `      traits: ${traits};`,
        ...transientLines(resolved),
        '    };',
      ].join('\n');
    });
  for (const name of unfound)
    console.warn(`${name} is left untyped: no one file has it as \`export class\` or \`export const\`.`);
  const header = [
    '// Written by `mikro-factory types`. Run that again after changing factories.',
    '/* eslint-disable */',
    "import 'mikro-factory';",
    '',
  ];
  return [...header, "declare module 'mikro-factory' {", '  interface Factories {', ...members, '  }', '}', ''].join(
    '\n',
  );
}

function transientLines({ parts, traits }: ResolvedFactory): string[] {
  const variations = [
    ...globalTraits.entries().map(entry => entry.value),
    ...traits.values(),
    ...parts.filter(part => part instanceof TraitDefinition),
  ];
  const defaults = new Map(variations.flatMap(variation => Object.entries(variation.transient)));
  const members = [...defaults].map(([name, value]) => `${propertyKey(name)}: ${typeOf(value)}`);
  return members.length > 0 ? [`      transient: { ${members.join('; ')} };`] : [];
}

/** A default that is no plain value, such as `null` or a closure, leaves its transient untyped. */
function typeOf(value: unknown): string {
  if (['string', 'number', 'boolean', 'bigint'].includes(typeof value)) return typeof value;
  return isDate(value) ? 'Date' : isList(value) ? `${typeOf(value[0])}[]` : 'any';
}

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
import { propertyKey, quoted } from './code/syntax.js';
import { TypeFinder } from './code/type-finder.js';
import { whyUnseen } from './compiler.js';
import { factoryDirectory, inProject, type CommonOptions } from './session.js';

export interface TypesOptions extends CommonOptions {
  readonly out?: string;
  readonly check?: boolean;
  readonly watch?: boolean;
  /** Switches on `TypeOptions.loaded`. A declaration that has it keeps it. */
  readonly loaded?: boolean;
}

export function types(options: TypesOptions): Promise<void> {
  return inProject(options, () => {
    const file = options.out ?? join(factoryDirectory(), 'factories.d.ts');
    const finder = new TypeFinder(dirname(file));
    const found = existsSync(file) ? readFileSync(file, 'utf8') : undefined;
    const typeOptions = typeOptionLines(options.loaded ? 'true' : loadedIn(found ?? ''));
    const text = moduleOf(members(finder), typeOptions);
    for (const warning of finder.warnings) console.warn(warning);
    if (options.check) {
      check(file, found, text, () => moduleOf(basicMembers(finder), typeOptions));
    } else {
      mkdirSync(dirname(file), { recursive: true });
      writeFileSync(file, text);
      console.log(`Wrote ${file}`);
    }
    const unseen = whyUnseen(file);
    if (unseen) console.warn(unseen);
  });
}

function check(file: string, written: string | undefined, text: string, basicText: () => string): void {
  const found = written && withoutLayout(written);
  if (found === withoutLayout(text)) return console.log(`${file} is up to date.`);
  if (found === withoutLayout(basicText()))
    return console.log(
      `${file} is up to date for the factories. Run \`mikro-factory types\` to type more, such as entity names.`,
    );
  throw errors.invalidInput(
    `${file} is ${found === undefined ? 'missing' : 'out of date'}.`,
    'Run `mikro-factory types`.',
  );
}

/** Normalizes a file for comparison, since a formatter or git on Windows may have changed its quotes and white space. */
function withoutLayout(text: string): string {
  return text.replace(/[\s;|'"\uFEFF]/g, '');
}

function loadedIn(declaration: string): string | undefined {
  const code = declaration.replace(/\/\*[^]*?\*\/|\/\/.*/g, '');
  return /\binterface\s+TypeOptions\s*\{[^}]*\bloaded['"]?\s*:\s*(true|false)\b/.exec(code)?.[1];
}

function typeOptionLines(loaded: string | undefined): string[] {
  return loaded ? ['  interface TypeOptions {', `    loaded: ${loaded};`, '  }', ''] : [];
}

function members(finder: TypeFinder): string[] {
  const entityNames = (state.catalog?.models ?? [])
    .filter(model => model.isEntity && !model.refusal)
    .map(model => model.name);
  return [...new Set([...definitions.names().sort(), ...entityNames.sort()])].map(name => {
    const resolved = resolveFactory(state, name);
    const entity = resolved.model.shape ? finder.ofModel(resolved.model) : finder.ofPlainData(resolved);
    return member(name, resolved, entity, parameterLines(resolved.model));
  });
}

/** The declaration in its first format: factories only, and no type for plain data. `--check` accepts that too. */
function basicMembers(finder: TypeFinder): string[] {
  return definitions
    .names()
    .sort()
    .map(name => {
      const resolved = resolveFactory(state, name);
      return member(name, resolved, finder.ofModel(resolved.model));
    });
}

function moduleOf(members: readonly string[], typeOptions: readonly string[]): string {
  return [
    '// Written by `mikro-factory types`. Run that again after changing factories.',
    '/* eslint-disable */',
    "import 'mikro-factory';",
    '',
    "declare module 'mikro-factory' {",
    ...typeOptions,
    '  interface Factories {',
    ...members,
    '  }',
    '}',
    '',
  ].join('\n');
}

function member(name: string, resolved: ResolvedFactory, entity: string, more: readonly string[] = []): string {
  const traits = [...new Set([...resolved.traits.keys(), ...globalTraits.names()])].map(quoted).join(' | ') || 'never';
  return [
    `    ${propertyKey(name)}: {`,
    `      entity: ${entity};`,
    `      traits: ${traits};`,
    ...transientLines(resolved),
    ...more,
    '    };',
  ].join('\n');
}

/** TypeScript's types have no names for constructor parameters or private properties, so these are listed. */
function parameterLines({ shape }: Model): string[] {
  const names = (shape?.parameters() ?? []).flatMap(
    (parameter, _, all) =>
      shape?.keyFor(parameter) ?? (shape?.isPropsObject(parameter, all) ? [] : (parameter.name ?? [])),
  );
  return names.length > 0 ? [`      parameters: ${names.map(quoted).join(' | ')};`] : [];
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

import { existsSync, mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { definitions } from '../definition/definition.js';
import { globalTraits, TraitDefinition } from '../definition/traits.js';
import type { ResolvedFactory } from '../engine/plan/resolved-factory.js';
import { resolveFactory } from '../engine/plan/lookup.js';
import type { Model } from '../engine/model/model.js';
import { errors } from '../errors.js';
import { state } from '../state.js';
import { showFile } from '../support/place.js';
import { isDate, isList } from '../support/values.js';
import { propertyKey, quoted } from './code/syntax.js';
import { TypeFinder } from './code/type-finder.js';
import { whyUnseen } from './compiler.js';
import { factoryDirectory, inProject, type CommonOptions } from './session.js';
import { watchTypes } from './types-watch.js';

interface TypesOptions extends CommonOptions {
  readonly out?: string;
  readonly check?: boolean;
  readonly watch?: boolean;
  /** Switches on `TypeOptions.loaded`. A declaration that has it keeps it. */
  readonly loaded?: boolean;
}

const LAYOUT = /[\s;|'"\uFEFF]/g;

export async function types(options: TypesOptions): Promise<void> {
  if (options.watch && options.check)
    throw errors.invalidInput('--watch writes the declaration, and --check writes nothing.', 'Give only one of them.');
  if (options.watch) return watchTypes(options);
  return inProject(options, () => {
    const file = options.out ?? join(factoryDirectory(), 'factories.d.ts');
    const finder = new TypeFinder(dirname(file));
    const found = existsSync(file) ? readFileSync(file, 'utf8') : undefined;
    const loaded = options.loaded ? 'true' : loadedIn(found ?? '');
    const text = moduleOf(members(finder), loaded);
    for (const warning of finder.warnings) console.warn(warning);
    if (options.check) {
      check(file, found, text, () => moduleOf(basicMembers(finder), loaded));
    } else if (found && isSame(found, text)) {
      // Writing would undo the project's formatting, and wake its watchers.
      console.log(`${file} is up to date.`);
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
  if (written === undefined) throw errors.invalidInput(`${file} is missing.`, 'Run `mikro-factory types`.');
  // Earlier versions wrote no doc comments, and the types are the same without them.
  if (isSame(written, text) || isSame(written, text.replace(/^ {4}\/\*\* .*/gm, '')))
    return console.log(`${file} is up to date.`);
  if (!isSame(written, basicText())) throw errors.invalidInput(`${file} is out of date.`, 'Run `mikro-factory types`.');
  console.log(
    `${file} is up to date for the factories. Run \`mikro-factory types\` to type more, such as entity names.`,
  );
}

/** Ignores quotes and white space, which a formatter or git on Windows may have changed. */
function isSame(a: string, b: string): boolean {
  return a.replace(LAYOUT, '') === b.replace(LAYOUT, '');
}

function loadedIn(declaration: string): string | undefined {
  const code = declaration.replace(/\/\*[^]*?\*\/|\/\/.*/g, '');
  return /\binterface\s+TypeOptions\s*\{[^}]*\bloaded['"]?\s*:\s*(true|false)\b/.exec(code)?.[1];
}

function members(finder: TypeFinder): string[] {
  const entityNames = (state.catalog?.models ?? [])
    .filter(model => model.isEntity && !model.refusal)
    .map(model => model.name);
  return [...new Set([...definitions.names().sort(), ...entityNames.sort()])].map(name => {
    const resolved = resolveFactory(state, name);
    const entity = resolved.model.shape ? finder.ofModel(resolved.model) : finder.ofPlainData(resolved);
    return `${docComment(resolved)}\n${member(name, resolved, entity, parameterLines(resolved.model))}`;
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

function moduleOf(members: readonly string[], loaded: string | undefined): string {
  return [
    '// Written by `mikro-factory types`. Run that again after changing factories.',
    '/* eslint-disable */',
    "import 'mikro-factory';",
    '',
    "declare module 'mikro-factory' {",
    ...(loaded ? ['  interface TypeOptions {', `    loaded: ${loaded};`, '  }', ''] : []),
    '  interface Factories {',
    ...members,
    '  }',
    '}',
    '',
  ].join('\n');
}

function member(name: string, resolved: ResolvedFactory, entity: string, more: readonly string[] = []): string {
  const traits = traitNames(resolved).map(quoted).join(' | ') || 'never';
  return [
    `    ${propertyKey(name)}: {`,
    `      entity: ${entity};`,
    `      traits: ${traits};`,
    ...transientLines(resolved),
    ...more,
    '    };',
  ].join('\n');
}

function traitNames({ traits }: ResolvedFactory): string[] {
  return [...new Set([...traits.keys(), ...globalTraits.names()])];
}

/** It names no line, so that an edit above a definition leaves the declaration up to date. */
function docComment(resolved: ResolvedFactory): string {
  const { place } = resolved.definition;
  const origin = place ? `Defined in ${showFile(place.file)}.` : 'An entity, filled from its metadata.';
  const traits = traitNames(resolved).map(name => `\`${name}\``);
  const text = `${origin} ${traits.length > 0 ? `Traits: ${traits.join(', ')}.` : 'No traits.'}`;
  return `    /** ${text.replaceAll('*/', '*\\/').replace(/\s+/g, ' ')} */`;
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

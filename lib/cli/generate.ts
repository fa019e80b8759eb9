import { existsSync, mkdirSync, writeFileSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { definitions } from '../definition/definition.js';
import { errors, suggest } from '../errors.js';
import type { EntityModel } from '../orm/mapping/entity-model.js';
import { state } from '../state.js';
import { simplify } from '../support/names.js';
import { showFile, showPlace } from '../support/place.js';
import { remember } from '../support/values.js';
import { declaredTypesIn, type DeclaredTypes } from './code/declared-types.js';
import { ExportFinder } from './code/exports.js';
import { fieldsOf, type Typing } from './code/fields.js';
import { fileName, quoted } from './code/syntax.js';
import { decoratedFile, definitionFile, storyFile, type Destination } from './code/templates.js';
import { factoryDirectories, factoryDirectory, inProject, type CommonOptions } from './session.js';

interface GenerateOptions extends CommonOptions {
  readonly decorators?: boolean;
  readonly allFields?: boolean;
  readonly dir?: string;
  readonly story?: string;
  readonly force?: boolean;
}

interface Planned {
  readonly path: string;
  readonly text: string;
  /** The reason why the file must not be written, if there is one. */
  readonly conflict: string | undefined;
  readonly notes: readonly string[];
}

export function generate(names: string[], options: GenerateOptions): Promise<void> {
  return inProject(options, () => {
    const finder = new ExportFinder();
    const models = options.story !== undefined && names.length === 0 ? [] : chooseModels(names);
    const typed = isTyped(finder);
    const destination = { directory: options.dir ?? factoryDirectory(), typed };
    if (options.decorators && !typed)
      throw errors.invalidInput(
        '--decorators needs a TypeScript project.',
        'Add a tsconfig.json, or leave the flag out.',
      );

    const planned = models.map(model => planFactory(model, destination, finder, options));
    if (options.story !== undefined)
      planned.push(
        plan(destination, `${fileName(options.story)}.story`, storyFile(destination, options.story), options),
      );
    // If entities were named on the command line, either all their files are written or none.
    const refused = names.length > 0 || options.story !== undefined ? planned.find(each => each.conflict) : undefined;
    if (refused)
      throw errors.invalidInput(
        `Nothing was written: ${refused.conflict}.`,
        'Remove that, or pass --force to overwrite a file.',
      );

    mkdirSync(destination.directory, { recursive: true });
    for (const { path, text, conflict, notes } of planned) {
      if (!conflict) writeFileSync(path, text);
      console.log(conflict ? `Skipped: ${conflict}` : [`Wrote ${showFile(resolve(path))}`, ...notes].join('\n  '));
    }
  });
}

export function isTyped(finder: ExportFinder): boolean {
  return (
    existsSync('tsconfig.json') || state.catalog?.models.some(model => finder.find(model)?.file.endsWith('ts')) === true
  );
}

export function chooseModels(names: readonly string[]): EntityModel[] {
  const makeable =
    state.catalog?.models.filter(model => model.isEntity && model.concrete[0] === model && !model.refusal) ?? [];
  if (names.length === 0) return makeable;
  return names.map(name => {
    const model = makeable.find(each => simplify(each.name) === simplify(name));
    if (model) return model;
    throw errors.invalidInput(
      `No entity that a factory can make is named "${name}".${suggest(
        name,
        makeable.map(each => each.name),
      )}`,
      'Leave the names out to generate all.',
    );
  });
}

function plan({ directory, typed }: Destination, name: string, text: string, { force }: GenerateOptions): Planned {
  const path = join(directory, `${name}.${typed ? 'ts' : 'js'}`);
  return {
    path,
    text,
    conflict: existsSync(path) && !force ? `${showFile(resolve(path))} exists` : undefined,
    notes: [],
  };
}

const declaredTypes = new WeakMap<ExportFinder, DeclaredTypes>();

function typingOf(model: EntityModel, finder: ExportFinder): Typing {
  const source = finder.find(model);
  // One program serves all entities, since the compiler takes a second to start.
  const compile = (): DeclaredTypes => declaredTypesIn(chooseModels([]).flatMap(each => finder.find(each)?.file ?? []));
  return {
    declared: path =>
      source?.file.endsWith('ts') ? remember(declaredTypes, finder, compile)(source, path) : undefined,
    spell: path =>
      path.reduce(
        (type, key, i) => `${i > 0 ? `NonNullable<${type}>` : type}[${quoted(key)}]`,
        source?.isClass ? source.name : `(typeof ${source?.name})['meta']['prototype']`,
      ),
  };
}

export function planFactory(
  model: EntityModel,
  destination: Destination,
  finder: ExportFinder,
  options: GenerateOptions,
): Planned {
  const fields = fieldsOf(model, options.allFields ?? false, typingOf(model, finder));
  const template = options.decorators ? decoratedFile : definitionFile;
  const planned = plan(
    destination,
    fileName(model.name),
    template({ ...destination, model, fields, source: finder.find(model) }),
    options,
  );

  const willBeLoaded = factoryDirectories().some(directory =>
    resolve(destination.directory).startsWith(resolve(directory)),
  );
  const rival = definitions
    .entries()
    .find(
      ({ names, place }) =>
        place.file !== resolve(planned.path) && names.some(name => simplify(name) === simplify(model.name)),
    );
  return {
    ...planned,
    conflict:
      planned.conflict ??
      (rival && willBeLoaded ? `${model.name} has a factory at ${showPlace(rival.place)}` : undefined),
    notes: fields
      .filter(field => field.kind === 'unknown')
      .map(field => `${field.name} needs a value: it ${field.code}`),
  };
}

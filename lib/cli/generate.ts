import { existsSync, mkdirSync, writeFileSync } from 'node:fs';
import { dirname, join, resolve } from 'node:path';
import { definitions } from '../definition/definition.js';
import { errors, suggest } from '../errors.js';
import type { EntityModel } from '../orm/mapping/entity-model.js';
import { state } from '../state.js';
import { simplify } from '../support/names.js';
import { showFile, showPlace } from '../support/place.js';
import { declaredType } from './code/declared-types.js';
import { findExport, isEsm } from './code/exports.js';
import { fieldsOf } from './code/fields.js';
import { fileName } from './code/syntax.js';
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
    const { story, dir = factoryDirectory() } = options;
    const models = story !== undefined && names.length === 0 ? [] : chooseModels(names);
    const destination = destinationAt(dir);
    if (options.decorators && !destination.typed)
      throw errors.invalidInput(
        '--decorators needs a TypeScript project.',
        'Add a tsconfig.json, or leave the flag out.',
      );

    const planned = models.map(model => planFactory(model, destination, options));
    if (story !== undefined)
      planned.push(plan(destination, `${fileName(story)}.story`, storyFile(destination, story), options));
    // If entities were named on the command line, either all their files are written or none.
    const refused = (names.length > 0 || story !== undefined) && planned.find(each => each.conflict);
    if (refused)
      throw errors.invalidInput(
        `Nothing was written: ${refused.conflict}.`,
        'Remove that, or pass --force to overwrite a file.',
      );

    mkdirSync(dir, { recursive: true });
    for (const { path, text, conflict, notes } of planned) {
      if (!conflict) writeFileSync(path, text);
      console.log(conflict ? `Skipped: ${conflict}` : [`Wrote ${showFile(resolve(path))}`, ...notes].join('\n  '));
    }
  });
}

export function destinationAt(directory: string): Destination {
  const hasTypedEntity = (): boolean =>
    (state.catalog?.models ?? []).some(each => findExport(each)?.file.endsWith('ts'));
  return { directory, typed: existsSync('tsconfig.json') || hasTypedEntity(), esm: isEsm(directory) };
}

export function chooseModels(names: readonly string[]): EntityModel[] {
  const makeable =
    state.catalog?.models.filter(model => model.isEntity && model.concrete[0] === model && !model.refusal) ?? [];
  if (names.length === 0) return makeable;
  const known = makeable.map(model => model.name);
  return names.map(name => {
    const model = makeable.find(each => simplify(each.name) === simplify(name));
    if (model) return model;
    throw errors.invalidInput(
      `No entity that a factory can make is named "${name}".${suggest(name, known)}`,
      'Leave the names out to generate all.',
    );
  });
}

function plan({ directory, typed }: Destination, name: string, text: string, { force }: GenerateOptions): Planned {
  const path = join(directory, `${name}.${typed ? 'ts' : 'js'}`);
  const conflict = existsSync(path) && !force ? `${showFile(resolve(path))} exists` : undefined;
  return { path, text, conflict, notes: [] };
}

export function planFactory(model: EntityModel, destination: Destination, options: GenerateOptions): Planned {
  const source = findExport(model);
  const fields = fieldsOf(model, options.allFields ?? false, path => declaredType(source, path));
  const template = options.decorators ? decoratedFile : definitionFile;
  const planned = plan(destination, fileName(model.name), template({ ...destination, model, fields, source }), options);
  const notes = fields
    .filter(({ kind }) => kind === 'unknown')
    .map(({ name, code }) => `${name} needs a value: it ${code}`);
  return { ...planned, notes, conflict: planned.conflict ?? rivalOf(model, resolve(planned.path)) };
}

/** Says which factory of the entity's name would be loaded together with a new one in `file`. */
function rivalOf(model: EntityModel, file: string): string | undefined {
  if (!factoryDirectories().some(directory => dirname(file).startsWith(resolve(directory)))) return undefined;
  const hasName = (name: string): boolean => simplify(name) === simplify(model.name);
  const rival = definitions.entries().find(({ names, place }) => place.file !== file && names.some(hasName));
  return rival && `${model.name} has a factory at ${showPlace(rival.place)}`;
}

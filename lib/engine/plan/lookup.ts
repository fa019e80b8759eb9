import { decoratedClasses, Definition, definitions, modifications } from '../../definition/definition.js';
import { Association } from '../../definition/markers.js';
import { registry } from '../../definition/registry.js';
import { errors, locate, suggest } from '../../errors.js';
import { simplify, singularsOf, snakeName } from '../../support/names.js';
import { isClass, remember, show } from '../../support/values.js';
import { ResolvedFactory, partsOf } from './resolved-factory.js';
import type { Environment } from './environment.js';
import type { Model } from '../model/model.js';
import { classModel } from '../../values/validators/dto-properties.js';

function cacheOf(env: Environment): Map<unknown, ResolvedFactory> {
  if (env.revision !== registry.revision) {
    env.resolvedFactories.clear();
    env.revision = registry.revision;
  }
  return env.resolvedFactories;
}

/** The factory that a name, definition, class or entity schema stands for. */
export function resolveFactory(
  env: Environment,
  source: unknown,
  children: readonly Definition[] = [],
): ResolvedFactory {
  const cache = cacheOf(env);
  let factory = cache.get(source);
  if (!factory) cache.set(source, (factory = find(env, source, children)));
  return factory;
}

function find(env: Environment, source: unknown, children: readonly Definition[]): ResolvedFactory {
  if (source instanceof Definition) {
    // After its file is reloaded, an old builder resolves to the new definition.
    const current = source.place && definitions.get(source.name);
    return current && current !== source && current.place?.file === source.place?.file
      ? resolveFactory(env, current, children)
      : inherit(env, source, children);
  }
  const definition = typeof source === 'string' ? definitions.get(source) : decoratedClasses.get(source as object);
  if (definition) return resolveFactory(env, definition, children);
  if (typeof source !== 'string') return defaultFactory(env, modelFor(env, source));

  const model = env.catalog?.find(source);
  if (model) return defaultFactory(env, model);
  if (!env.catalog && definitions.names().length === 0)
    throw errors.notSetUp(`No factory is named "${source}": none has been loaded.`);
  throw errors.unknownFactory(source, [...definitions.names(), ...entityNames(env)]);
}

function inherit(env: Environment, definition: Definition, children: readonly Definition[]): ResolvedFactory {
  const { name, parent: source } = definition;
  try {
    if (children.includes(definition)) {
      throw errors.cycle(
        `It is its own ancestor: ${[...children, definition].map(each => each.name).join(' > ')}.`,
        'Change one `parent`.',
      );
    }
    const builder = source instanceof Association ? source : undefined;
    const parent =
      source === undefined
        ? undefined
        : resolveFactory(env, builder?.recipe.factory ?? source, [...children, definition]);
    const model =
      definition.target === undefined
        ? (parent?.model ?? (definition.schema ? modelFor(env, Object) : modelNamedLike(env, name)))
        : modelFor(env, definition.target);
    const changes = modifications
      .entries()
      .flatMap(({ value }) => (definitions.get(value.name) === definition ? value : []));
    return new ResolvedFactory(definition, model, changes, parent, builder && partsOf(builder, name));
  } catch (error) {
    throw locate(error, { path: name, definedAt: definition.definedAt });
  }
}

function entityNames(env: Environment): string[] {
  return env.catalog?.models.map(model => model.name) ?? [];
}

export function modelFor(env: Environment, target: unknown): Model {
  const model = env.catalog?.find(target);
  if (model) return model;
  if (!env.looksLikeEntity(target)) {
    if (isClass(target) || (typeof target === 'function' && target.prototype)) return classModel(target as never);
    throw errors.invalidInput(
      `${show(target, 0)} is not a factory.`,
      'Pass a name, a builder, an entity or a `@Define` class.',
    );
  }
  const name = typeof target === 'string' ? target : String((target as { name?: unknown }).name);
  if (!env.catalog)
    throw errors.notSetUp(
      `${name} is an entity, but no entities are set up.`,
      '`setup({ entities })` needs no database.',
    );
  const twin = env.catalog.find(name)
    ? ' Another class of that name is: the file is loaded twice, such as from both source and build output.'
    : suggest(name, entityNames(env));
  throw errors.invalidInput(`${name} is not among the ORM's entities.${twin}`, 'Add it to `entities`.');
}

function modelNamedLike(env: Environment, name: string): Model {
  const alternative = 'For plain data, give `class: Object`.';
  if (!env.catalog)
    throw errors.notSetUp('It has no `class`, and no entities are set up to infer one from.', alternative);
  const model = env.catalog.models.find(each => simplify(each.name) === simplify(name));
  if (model) return model;
  throw errors.invalidInput(
    `No entity is named like the factory.${suggest(name, entityNames(env))}`,
    `Give it a \`class\` or a \`parent\`. ${alternative}`,
  );
}

function namedFactory(
  env: Environment,
  names: readonly string[],
  fits: (model: Model) => boolean,
): ResolvedFactory | undefined {
  const wanted = names.map(simplify);
  const candidates = new Set([...names, ...definitions.names().filter(name => wanted.includes(simplify(name)))]);
  for (const name of candidates) {
    const factory = definitions.get(name) && resolveFactory(env, name);
    if (factory && fits(factory.model)) return factory;
  }
  return undefined;
}

/** The factory named like the model, else an automatic one. An abstract model gets a concrete subclass's. */
export function defaultFactory(env: Environment, model: Model): ResolvedFactory {
  return remember(cacheOf(env), model, () => {
    for (const candidate of new Set([model, ...model.concrete])) {
      const named = namedFactory(env, [candidate.name], made => made.is(candidate));
      if (named) return named;
    }
    const made = model.concrete[0] ?? model;
    const definition = remember(env.automatic, made, () => new Definition(snakeName(made.name), {}, {}));
    return new ResolvedFactory(definition, made, []);
  });
}

/** The factory of an association that names none. Without metadata, there are no `targets` to fall back on. */
export function associatedFactory(
  env: Environment,
  key: string,
  targets: readonly Model[] | undefined,
): ResolvedFactory {
  const fits = (model: Model): boolean => targets?.some(target => model.is(target)) ?? true;
  const named = namedFactory(env, [key, ...singularsOf(key)], fits);
  if (named) return named;
  if (targets?.[0]) return defaultFactory(env, targets[0]);
  throw errors.unknownFactory(key, definitions.names());
}

import { errors, locate } from '../errors.js';
import { callerPlace, showPlace, type Place } from '../support/place.js';
import { isData, show, toList, type Data } from '../support/values.js';
import { toName, toOptions } from './arguments.js';
import { BEHAVIOUR_OPTIONS } from './behaviour.js';
import { registry, Registered } from './registry.js';
import { Counter } from './sequences.js';
import { toTrait, TraitDefinition } from './traits.js';

const MODIFY_OPTIONS = ['traits', 'use', 'transient', ...BEHAVIOUR_OPTIONS];
const DEFINE_OPTIONS = ['class', 'parent', 'schema', 'aliases', ...MODIFY_OPTIONS];

/** The arguments of one call of `define` or `modify`. */
export class Definition {
  readonly body: TraitDefinition;
  readonly traits: ReadonlyMap<string, TraitDefinition>;
  readonly target: unknown;
  readonly parent: unknown;
  readonly schema: unknown;
  readonly counter = new Counter();
  /** Counters of sequences that are written inside a function, and so are made anew for every object. */
  readonly inlineCounters = new Map<string, Counter>();

  constructor(
    readonly name: string,
    attributes: unknown,
    options: Data,
    readonly place?: Place,
  ) {
    const { traits = {} } = options;
    if (!isData(traits))
      throw errors.invalidInput(`\`traits\` of "${name}" is ${show(traits)}.`, 'Give an object of traits by name.');
    for (const key of ['class', 'parent', 'schema']) {
      if (key in options && !options[key]) {
        throw errors.invalidInput(
          `\`${key}\` of "${name}" is ${show(options[key])}.`,
          'Check its import: files that import each other see `undefined`.',
        );
      }
    }
    this.body = new TraitDefinition(attributes, options, `"${name}"`);
    this.traits = new Map(
      Object.entries(traits).map(([key, value]) => [key, toTrait(value, undefined, `the trait "${key}" of "${name}"`)]),
    );
    this.target = options.class;
    this.parent = options.parent;
    this.schema = options.schema;
  }

  /** The sentence that tells the reader of an error where to look. */
  get definedAt(): string | undefined {
    return this.place && `"${this.name}" is defined at ${showPlace(this.place)}.`;
  }
}

export const definitions = new Registered<Definition>('factory');
export const modifications = new Registered<Definition>('modification');

/** The definitions that `@Define` collected, by class. */
export const decoratedClasses = new WeakMap<object, Definition>();

export function addDefinition(name: unknown, attributes: unknown, options: unknown): Definition {
  const place = callerPlace(toName(name, 'a factory'));
  const checked = toOptions(options, DEFINE_OPTIONS, '`define`');
  const definition = new Definition(place.name, attributes, checked, place);
  definitions.add(
    [definition.name, ...toList(checked.aliases).map(alias => toName(alias, 'an alias'))],
    place,
    definition,
  );
  return definition;
}

export function addModification(name: unknown, attributes: unknown, options: unknown): void {
  const place = callerPlace(toName(name, 'a factory'));
  const change = new Definition(place.name, attributes, toOptions(options, MODIFY_OPTIONS, '`modify`'), place);
  modifications.add([`${change.name} at ${place.file}:${place.trail}`], place, change);
}

/** Factories may be modified before they are defined, so this is checked once all are loaded. */
export function checkModifications(): void {
  const orphan = modifications.entries().find(({ value }) => !definitions.get(value.name));
  if (!orphan) return;
  registry.remove([orphan]);
  throw locate(errors.unknownFactory(orphan.value.name, definitions.names()), {
    path: `modify at ${showPlace(orphan.place)}`,
  });
}

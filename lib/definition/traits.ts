import { errors } from '../errors.js';
import { callerPlace } from '../support/place.js';
import { isData, show, toList, isList, isObject, type Data } from '../support/values.js';
import type { MakeTrait, TraitBody, TraitOptions } from '../types/definitions.js';
import type { Untyped } from '../types/values.js';
import { toLayer, toName, toOptions } from './arguments.js';
import { HOOK_NAMES, toBehaviour, type Behaviour } from './behaviour.js';
import type { Layer } from './recipe.js';
import { Registered } from './registry.js';
import { after } from '../support/eventually.js';
import { Association, Memoized, Optional } from './markers.js';
import { Sequence, type Counter } from './sequences.js';

const TRAIT_OPTIONS = ['use', 'transient', ...HOOK_NAMES, 'instantiate', 'persist', 'remove'];

/** Attributes with their transients, used traits and behaviour: the body of a definition or of a trait. */
export class TraitDefinition {
  readonly attributes: Layer;
  readonly use: readonly string[];
  readonly transient: Data;
  readonly behaviour: Behaviour;

  constructor(attributes: unknown, options: Data, subject: string) {
    const { transient = {} } = options;
    if (!isData(transient)) {
      throw errors.invalidInput(
        `\`transient\` of ${subject} is ${show(transient)}.`,
        'Give an object of names and their defaults.',
      );
    }
    this.attributes = toLayer(attributes, `The attributes of ${subject}`);
    this.use = toList(options.use).map(name => toName(name, 'a trait under `use`'));
    this.transient = transient;
    this.behaviour = toBehaviour(options);
  }

  /** A copy whose inline sequences share their counters across factories. */
  forAllFactories(): TraitDefinition {
    const counters: Counters = new Map();
    return Object.assign(new TraitDefinition({}, {}, 'a trait'), this, {
      attributes: countedIn(counters, this.attributes),
      transient: countedIn(counters, this.transient),
    });
  }
}

export const globalTraits = new Registered<TraitDefinition>('trait');

export function toTrait(attributes: unknown, options: unknown, subject: string): TraitDefinition {
  if (attributes instanceof TraitDefinition) return attributes;
  return new TraitDefinition(attributes, toOptions(options, TRAIT_OPTIONS, subject), subject);
}

/** A trait that has more than attributes: other traits, transients, hooks, or its own way to make or save the object. */
export const trait = ((attributes: unknown, options: unknown) =>
  toTrait(attributes, options, 'a trait')) as unknown as MakeTrait;

/** Defines a trait for all factories. A factory's own trait of the same name wins. */
export function defineTrait(
  name: string,
  attributes: TraitBody<Untyped, Untyped>,
  options?: TraitOptions<Untyped, Untyped>,
): void {
  const global = toTrait(attributes, options, `the trait "${toName(name, 'a trait')}"`).forAllFactories();
  globalTraits.add([name], callerPlace(name), global);
}

export type Counters = Map<string, Counter>;

/** A sequence that is written inside a function is new for every object. In a global trait, the trait keeps its count. */
const countersBySource = new WeakMap<object, Counters>();

/** The counters of the global trait that wrote a sequence, or a closure that may return one. */
export function countersOf(source: unknown): Counters | undefined {
  return countersBySource.get(source as object);
}

/** `layer`, with the sequences that it writes counted in `counters`. */
function countedIn(counters: Counters, layer: Layer): Layer {
  const claimed = <T>(attributes: T): T => (claim(counters, attributes, new Set()), attributes);
  return typeof layer === 'function' ? (f, ...args) => after(layer(f, ...args), claimed) : claimed(layer);
}

function claim(counters: Counters, value: unknown, seen: Set<object>): void {
  if (typeof value === 'function' || value instanceof Sequence) countersBySource.set(value, counters);
  else if (isObject(value) && !seen.has(value))
    for (const part of partsOf(value)) claim(counters, part, seen.add(value));
}

function partsOf(value: object): readonly unknown[] {
  if (value instanceof Optional || value instanceof Memoized) return [value.value];
  if (value instanceof Association) return value.recipe.overrides;
  return isList(value) || isData(value) ? Object.values(value) : [];
}

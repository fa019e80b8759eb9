import type { Definition } from '../../definition/definition.js';
import { LateInput, type TraitUse } from '../../definition/recipe.js';
import { globalTraits, TraitDefinition } from '../../definition/traits.js';
import type { Model } from '../model/model.js';
import { SchemaRules } from '../../values/validators/schema-rules.js';
import type { Plan } from './plan.js';
import type { Association } from '../../definition/markers.js';
import { errors } from '../../errors.js';

/** What a factory is put together from: the body of a definition, or a trait by name. */
export type Part = TraitDefinition | TraitUse;

/** A factory with everything that it inherits. */
export class ResolvedFactory {
  readonly name: string;
  /** The topmost ancestor, whose counters the whole family shares. */
  readonly root: Definition;
  /** Lowest precedence first. */
  readonly parts: readonly Part[];
  readonly traits: ReadonlyMap<string, TraitDefinition>;
  readonly schema: SchemaRules | undefined;
  /** Plans by the names of the call's traits. */
  readonly plans = new Map<string, Plan>();
  /** The plan for a call without traits. */
  basicPlan: Plan | undefined;

  constructor(
    readonly definition: Definition,
    readonly model: Model,
    modifications: readonly Definition[],
    parent?: ResolvedFactory,
    parentParts: readonly Part[] = [],
  ) {
    const own = [definition, ...modifications];
    this.name = definition.name;
    this.root = parent?.root ?? definition;
    this.schema = definition.schema ? new SchemaRules(definition.schema, definition.name) : parent?.schema;
    if (this.schema && !model.open)
      throw errors.invalidInput(
        `\`schema\` is for plain data, but ${model.name} is an entity.`,
        'Define the request body as a factory of its own.',
      );
    this.parts = [...(parent?.parts ?? []), ...parentParts, ...own.map(each => each.body)];
    this.traits = new Map([...(parent?.traits ?? []), ...own.flatMap(each => [...each.traits])]);
  }

  /** The properties that have `value` among their choices. */
  private enumsWith(value: string): string[] {
    return [...this.model.properties.values()].flatMap(each =>
      !each.list && each.choices?.includes(value) ? each.name : [],
    );
  }

  findTrait(name: string): TraitDefinition | undefined {
    const declared = this.traits.get(name) ?? globalTraits.get(name);
    const [property, rival] = declared ? [] : this.enumsWith(name);
    return property && !rival ? new TraitDefinition({ [property]: name }, {}, name) : declared;
  }

  /** `usedBy` is the trait that has this one under `use`. */
  trait(name: string, usedBy?: string): TraitDefinition {
    const found = this.findTrait(name);
    if (found) return found;
    throw errors.unknownTrait(name, this.name, this.traitNames(), this.enumsWith(name), usedBy);
  }

  traitNames(): string[] {
    const values = [...this.model.properties.values()].flatMap(({ choices = [] }) => choices.map(String));
    const enums = values.filter(value => this.enumsWith(value).length === 1);
    return [...new Set([...this.traits.keys(), ...globalTraits.names(), ...enums])];
  }

  transientNames(): string[] {
    const traits = [...this.parts.filter(part => part instanceof TraitDefinition), ...this.traits.values()];
    return [...new Set(traits.flatMap(each => Object.keys(each.transient)))];
  }
}

/** The traits and overrides of a builder that is used as a definition's `parent`. */
export function partsOf({ recipe }: Association, child: string): Part[] {
  const { count, relations, reused, nullable, behaviours, traits, overrides } = recipe;
  if (count || relations || reused || nullable || behaviours || overrides.some(layer => layer instanceof LateInput)) {
    throw errors.invalidInput(
      `The parent of "${child}" is a builder with more than traits and overrides.`,
      'Move the rest into the definition.',
    );
  }
  return [...traits, ...overrides.map(layer => new TraitDefinition(layer, {}, `the parent of "${child}"`))];
}

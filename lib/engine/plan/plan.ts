import { combine, type Behaviour, type CombinedBehaviour } from '../../definition/behaviour.js';
import { NONE, type Layer, type TraitUse } from '../../definition/recipe.js';
import { TraitDefinition } from '../../definition/traits.js';
import { errors } from '../../errors.js';
import { isData, remember } from '../../support/values.js';
import type { ResolvedFactory, Part } from './resolved-factory.js';
import type { Environment } from './environment.js';
import { toKinds } from './kinds.js';
import type { Model } from '../model/model.js';
import type { KeyReference } from '../model/references.js';
import { SlotOrder } from './slot-order.js';
import { SelfType } from './self.js';
import { isPivotKey, Slot } from './slot.js';
import { Sources } from './sources.js';

export interface PlannedLayer {
  readonly layer: Layer;
  /** The arguments of a function layer, or the index of the call's trait that supplies them. */
  readonly args: readonly unknown[] | number;
}

/** A factory with some traits, flattened once so that making an object is quick. */
export class Plan {
  readonly model: Model;
  readonly behaviours: Behaviour[];
  readonly behaviour: CombinedBehaviour;
  /** Every layer, lowest precedence first. */
  readonly layers: PlannedLayer[] = [];
  /** The leading layers that are the same for every object, already applied. */
  readonly base: Sources;
  /** The layers that are applied anew for each object, after `base`. */
  readonly remaining: readonly PlannedLayer[];
  /** The slots of the model's own properties. */
  readonly mapped: readonly Slot[];
  /** The slots that get a value when nothing sets them. */
  readonly fillable: readonly Slot[];
  /** The slots that the constructor may set from its arguments, and that are filled afterwards if it did not. */
  readonly derived: readonly Slot[];
  /** The slots whose filled value is checked once it is made. */
  readonly verified: readonly Slot[];
  /** The slots that hold the key of a tenant as a plain value, or an entity that does. */
  readonly tenants: { readonly slot: Slot; readonly reference: KeyReference }[] = [];
  readonly slots = new Map<string, Slot>();
  readonly self: SelfType;
  readonly emptyOrder = new SlotOrder();

  private readonly transients = new Set<string>();

  constructor(
    private readonly env: Environment,
    readonly factory: ResolvedFactory,
    traits: readonly TraitUse[],
    /** Sets the nullable properties to null, above the definition's layers and below the call's. */
    nulls: boolean,
  ) {
    this.model = factory.model;
    this.self = new SelfType(this.model.shape !== undefined);
    // Global hooks and `persist` do not apply to an embeddable.
    const { autofill, unknownKeys } = env.defaults;
    this.behaviours = [this.model.isEntity || this.model.open ? env.defaults : { autofill, unknownKeys }];
    const defaults: unknown = this.model.shape && Reflect.get(this.model.shape.target, 'factory');
    if (isData(defaults)) this.layers.push({ layer: toKinds(defaults), args: NONE });
    for (const part of factory.parts) this.add(part, part instanceof TraitDefinition ? NONE : part.args);
    if (nulls) this.addNulls();
    traits.forEach((use, position) => this.add(use, position));
    this.behaviour = combine(this.behaviours);

    this.mapped = [...this.model.properties.keys()].map(key => this.slot(key));
    for (const slot of this.mapped) this.relate(slot);
    this.fillable =
      this.behaviour.autofill === false ? [] : this.mapped.filter(slot => slot.property?.filler !== undefined);
    this.verified = this.fillable.filter(slot => slot.property?.verify);
    this.derived = this.mapped.filter(
      ({ key, property, relation }) =>
        property?.lateFiller !== undefined || (relation?.toMany === false && this.model.shape?.derives(key)),
    );

    this.base = new Sources(this);
    const firstDynamic = this.layers.findIndex(({ layer }) => typeof layer === 'function');
    this.remaining = firstDynamic < 0 ? NONE : this.layers.slice(firstDynamic);
    for (const { layer } of this.layers) {
      if (typeof layer === 'function') break;
      this.base.apply(layer, true);
    }
  }

  slot(key: string): Slot {
    return this.slots.get(key) ?? this.addSlot(key);
  }

  private addSlot(key: string): Slot {
    const isInput = this.transients.has(key);
    const property = isInput ? undefined : this.model.properties.get(key);
    const slot = new Slot(key, this.slots.size, isInput ? 'input' : property ? 'attribute' : 'unknown', property);
    if (!isInput) slot.reference = this.env.references?.of(this.model, key, this.factory.name);
    this.slots.set(key, slot);
    this.noteTenants(slot);
    if (!isPivotKey(key)) this.self.expose(slot);
    return slot;
  }

  private noteTenants(slot: Slot): void {
    const related = slot.reference ? [slot.reference.target] : (slot.relation?.targets ?? []);
    const theirs = related.flatMap(model =>
      [...model.properties.keys()].map(key => this.env.references?.of(model, key)),
    );
    for (const reference of [slot.reference, ...theirs])
      if (reference?.isTenant) this.tenants.push({ slot, reference });
  }

  private addNulls(): void {
    const nullable = [...this.model.properties.values()].filter(
      each => each.nullable && !this.transients.has(each.name),
    );
    this.layers.push({ layer: Object.fromEntries(nullable.map(({ name }) => [name, null])), args: NONE });
  }

  private add(part: Part, args: PlannedLayer['args'], using: readonly string[] = []): void {
    const name = part instanceof TraitDefinition ? undefined : part.name;
    if (name !== undefined && using.includes(name)) {
      throw errors.cycle(
        `Traits use one another without end: ${[...using, name].join(' > ')}.`,
        'Take one out of `use`.',
      );
    }
    const trait = part instanceof TraitDefinition ? part : this.factory.trait(part.name, using.at(-1));
    for (const used of trait.use)
      this.add({ name: used, args: NONE }, NONE, name === undefined ? using : [...using, name]);

    const transients = Object.keys(trait.transient);
    for (const key of transients) this.transients.add(key);
    if (transients.length > 0) this.layers.push({ layer: trait.transient, args: NONE });
    this.layers.push({ layer: trait.attributes, args });
    this.behaviours.push(trait.behaviour);
  }

  private relate(slot: Slot): void {
    const { relation } = slot;
    if (!relation) return;
    if (relation.twin) this.slot(relation.twin).twinOf = slot;
    const { inverse, targets } = relation;
    const pointsBack =
      inverse !== undefined &&
      targets.some(
        target => target.properties.get(inverse)?.relation?.toMany === false && target.shape?.takes(inverse),
      );
    const { shape } = this.model;
    const isArgument =
      shape?.takesByName(slot.key) || (!relation.toMany && (relation.owning || !pointsBack) && shape?.takes(slot.key));
    slot.late = (relation.toMany || !relation.owning || pointsBack) && !isArgument;
  }
}

export function planFor(env: Environment, factory: ResolvedFactory, traits: readonly TraitUse[], nulls = false): Plan {
  if (traits.length === 0 && !nulls) return (factory.basicPlan ??= new Plan(env, factory, traits, nulls));
  const names = traits.map(use => use.name).join('\0');
  return remember(factory.plans, nulls ? `${names}\n` : names, () => new Plan(env, factory, traits, nulls));
}

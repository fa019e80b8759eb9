/** How an entity's constructor and hooks change what is filled, and when. */
import { Association, Refinement } from '../../definition/markers.js';
import { EMPTY_RECIPE } from '../../definition/recipe.js';
import { Computed, REQUIRED_RELATION } from '../../engine/model/computed.js';
import { lacking } from '../../engine/model/lacking.js';
import type { Relation } from '../../engine/model/model.js';
import type { ClassShape } from '../../engine/model/class-shape.js';
import type { MappedProperty } from './properties.js';
import type { EntityModel } from './entity-model.js';
import { hookThatSets } from './key-hooks.js';

/** The filler of a required column for which no value is known. Its error lists all such columns. */
export const UNFILLABLE = new Computed(context => {
  throw lacking(context) as Error;
});

/** Fills a property that the constructor computes only if it is left empty, and a key only where no hook gives it. */
export function deferToOwnCode(property: MappedProperty, model: EntityModel): MappedProperty {
  const { shape } = model;
  const { primary, relation, filler, name, prop } = property;
  if (filler === undefined) return property;
  const deferred = { ...property, filler: undefined, lateFiller: filler };
  if (shape.derives(name, prop.name)) return deferred;
  const keyHook = primary && !relation && !shape.inputs.get(name)?.needed && hookThatSets(model, name);
  return keyHook ? { ...deferred, keyHook, generated: true, stubFiller: undefined } : property;
}

/** The filler of a relation. A relation that is not `required` has one only if the constructor needs it. */
export function relationFiller(shape: ClassShape, name: string, relation: Relation, required: boolean): unknown {
  const { toMany, owning, holdsKey, twin, inverse = '', targets } = relation;
  const wantsKey = shape.inputs.get(holdsKey ? name : (twin ?? ''))?.needed;
  if (required) return wantsKey ? new Association({ ...EMPTY_RECIPE, saved: true }) : REQUIRED_RELATION;
  const input = shape.inputs.get(name);
  if (!input || input.optional || toMany) return undefined;
  const isWrapped = input.needed && targets.some(target => target.shape && shape.wraps(name, target.shape.target));
  const asked = input.dereferenced || isWrapped || (!owning && !targets.some(target => target.shape?.takes(inverse)));
  return asked ? new Refinement([EMPTY_RECIPE]) : undefined;
}

import { Association, Refinement } from '../../definition/markers.js';
import { EMPTY_RECIPE } from '../../definition/recipe.js';
import { Computed, REQUIRED_RELATION } from '../../engine/model/computed.js';
import { lacking } from '../../engine/model/lacking.js';
import type { Property, Relation } from '../../engine/model/model.js';
import type { ClassShape } from '../../engine/model/class-shape.js';

/** The filler of a required column for which no value is known. Its error lists all such columns. */
export const UNFILLABLE = new Computed(context => {
  throw lacking(context) as Error;
});

/** A property that the constructor computes is filled only if the constructor leaves it empty. */
export function deferIfDerived<P extends Property>(property: P, shape: ClassShape, field: string): P {
  if (property.filler === undefined || !shape.derives(property.name, field)) return property;
  return { ...property, filler: undefined, lateFiller: property.filler };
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

import { ignoresKey } from '../../definition/behaviour.js';
import { Refinement } from '../../definition/markers.js';
import { EMPTY_RECIPE, LateInput, NONE, type Recipe, type TraitUse } from '../../definition/recipe.js';
import type { ResolvedFactory } from '../../engine/plan/resolved-factory.js';
import type { Model, Property } from '../../engine/model/model.js';
import { planFor } from '../../engine/plan/plan.js';
import { isPivotKey } from '../../engine/plan/slot.js';
import { errors } from '../../errors.js';
import { state } from '../../state.js';
import { isData, isList, mapValues, put, type Data } from '../../support/values.js';
import type { JsonNode } from './text.js';
import { mismatch, typed, untyped } from './values.js';

/** The count, traits and overrides that a JSON document adds to a builder. */
export function jsonRecipe(document: JsonNode): Partial<Recipe> {
  const { value } = document;
  if (!isList(value)) return { overrides: [jsonInput([asObject(document)])] };
  const nodes = value.map((_, i) => asObject(document.at(i)));
  return { count: [nodes.length, nodes.length], overrides: [jsonInput(nodes)] };
}

function asObject(node: JsonNode): JsonNode {
  if (isData(node.value)) return node;
  throw mismatch(node, 'an object', 'Describe each object as `{ "key": value }`.');
}

/** JSON objects, each read once the factory that it describes is known. */
function jsonInput(nodes: readonly JsonNode[], pivot?: Model): LateInput {
  return new LateInput((factory, position) => {
    const node = nodes[position % nodes.length];
    return node ? readObject(factory as ResolvedFactory, node, pivot) : EMPTY_RECIPE;
  });
}

function readObject(factory: ResolvedFactory, node: JsonNode, pivot?: Model): Recipe {
  const traits: TraitUse[] = [];
  const overrides: Data = {};
  for (const key of Object.keys(node.value as Data)) {
    const child = node.at(key);
    if (isTraitKey(factory, key, child.value)) traits.push(...toTraitUse(factory, key, child));
    else if (pivot && isPivotKey(key)) put(overrides, key, readPivot(pivot, key, child));
    else put(overrides, key, readAttribute(factory, key, child));
  }
  return { traits, overrides: [overrides] };
}

function readPivot(pivot: Model, key: string, node: JsonNode): unknown {
  const column = (name: string, value: JsonNode): unknown => {
    const property = pivot.properties.get(name);
    if (property) return readProperty(property, value);
    throw errors.unknownAttribute(name, `${value.path}: ${pivot.name}`, pivot.properties.keys(), 'Correct the key.');
  };
  return key === 'pivot'
    ? mapValues(asObject(node).value as Data, (_, name) => column(name, node.at(name)))
    : column(key.slice('pivot.'.length), node);
}

/** If a key names both a property and a trait, the property wins, unless it is a relation and the value is a scalar. */
function isTraitKey(factory: ResolvedFactory, key: string, value: unknown): boolean {
  const property = factory.model.properties.get(key);
  const trait = factory.findTrait(key);
  if (!trait || factory.transientNames().includes(key)) return false;
  if (!property) return true;
  const isScalar = value !== null && ![value].flat().some(isData);
  return property.relation !== undefined && typeof trait.attributes === 'function' && isScalar;
}

function toTraitUse(factory: ResolvedFactory, name: string, node: JsonNode): TraitUse[] {
  const { attributes } = factory.trait(name);
  if (node.value === true) return [{ name, args: NONE }];
  if (node.value === null || (node.value === false && (typeof attributes !== 'function' || attributes.length < 2)))
    return [];
  if (typeof attributes !== 'function') return typed(node, { type: 'boolean' }) ? [{ name, args: NONE }] : [];
  const argument = untyped(node);
  return [{ name, args: isList(argument) ? argument : [argument] }];
}

function readAttribute(factory: ResolvedFactory, key: string, node: JsonNode): unknown {
  const { model } = factory;
  const plan = planFor(state, factory, NONE);
  if (factory.transientNames().includes(key)) {
    const type = typeof plan.layers.map(({ layer }) => (layer as Data)[key]).findLast(value => value !== undefined);
    return type === 'number' || type === 'boolean' ? typed(node, { type }) : untyped(node);
  }
  const property = model.properties.get(key);
  if (property) return readProperty(property, node);

  if (ignoresKey(plan.behaviour, key) || model.open || model.shape?.accepts(key)) return untyped(node);
  const known = [...model.properties.keys(), ...factory.traitNames(), ...factory.transientNames()];
  throw errors.unknownAttribute(
    key,
    `${node.path}: ${model.name}`,
    known,
    'A key is an attribute, a relation or the name of a trait.',
  );
}

function readProperty(property: Property, node: JsonNode): unknown {
  const { relation, embedding } = property;
  const plural = relation?.toMany ?? embedding?.list;
  if (node.value === null) {
    if (property.nullable || relation?.toMany || relation?.owning === false) return null;
    throw node.invalid(`${property.name} cannot be null.`, "Leave the key out to get the factory's value.");
  }
  if (plural === undefined) return typed(node, property);
  if (plural && !isList(node.value)) throw mismatch(node, 'a list', 'Put it in square brackets.');
  if (!plural && isList(node.value)) throw mismatch(node, 'one object', 'Take it out of the list.');
  return isList(node.value) ? node.value.map((_, i) => readRelated(property, node.at(i))) : readRelated(property, node);
}

function readRelated({ relation }: Property, node: JsonNode): unknown {
  const [key, more] = [...(relation?.targets[0]?.properties.values() ?? [])].filter(property => property.primary);
  if (!isData(node.value) && node.value !== null && key && !more) return typed(node, key);

  // An embeddable's unconverted JSON is the lowest layer, so that its discriminator can pick a polymorphic variant.
  const hints = relation
    ? []
    : [mapValues(asObject(node).value as Data, value => (typeof value === 'string' ? value : undefined))];
  return new Refinement([
    { ...EMPTY_RECIPE, count: [1, 1], overrides: [...hints, jsonInput([asObject(node)], relation?.pivot?.model)] },
  ]);
}

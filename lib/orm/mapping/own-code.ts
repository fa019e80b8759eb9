/** How an entity's constructor and hooks change what is filled, and when. */
import { Association, Refinement } from '../../definition/markers.js';
import { EMPTY_RECIPE } from '../../definition/recipe.js';
import { Computed, REQUIRED_RELATION } from '../../engine/model/computed.js';
import { lacking } from '../../engine/model/lacking.js';
import type { Relation, KeyHook } from '../../engine/model/model.js';
import type { ClassShape } from '../../engine/model/class-shape.js';
import type { MappedProperty } from './properties.js';
import type { EntityModel } from './entity-model.js';
import type { EventSubscriber } from '@mikro-orm/core';
import type { AnyNode } from 'acorn';
import { descendantsOf, keyOf, lineageOf, treeOf } from '../../support/signature.js';
import type { Class } from '../../support/values.js';
import { core, subscribersOf } from '../base/core.js';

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

/** Finds the hook or subscriber that gives an entity its key. It may have effects, so its code is read and not run. */
function hookThatSets({ meta, em }: EntityModel, key: string): KeyHook | undefined {
  const namesOf = (each: EventSubscriber): string[] =>
    each.getSubscribedEntities?.().map(name => core.Utils.className(name)) ?? [];
  const own = subscribersOf(em).filter(each => namesOf(each).includes(meta.className));
  const general = subscribersOf(em).filter(each => namesOf(each).length === 0);
  const sets = (event: KeyHook, subscribers: readonly object[]): boolean => {
    const named = (name?: string): AnyNode[] =>
      [meta.prototype as object, ...subscribers].flatMap(each => methodsOf(each, name));
    const hooks = (meta.hooks[event] ?? []).flatMap(hook =>
      typeof hook === 'string' ? named(hook) : (treeOf(hook as object) ?? []),
    );
    const reached = new Set([...hooks, ...subscribers.flatMap(each => methodsOf(each, event))]);
    // The loop also visits the methods that it adds.
    for (const code of reached) for (const method of calledBy(code).flatMap(named)) reached.add(method);
    return [...reached].some(code => assigns(code, key));
  };
  if (sets('onInit', own)) return 'onInit';
  // A subscriber of all entities may pass this one over, and only a save can then fill the key.
  return sets('beforeCreate', [...own, ...general]) || sets('onInit', general) ? 'beforeCreate' : undefined;
}

/** The code of an object's methods of this name. It is taken from the classes, since MikroORM wraps an entity's methods. */
function methodsOf(owner: object, name = ''): AnyNode[] {
  const members = lineageOf(owner.constructor as Class).flatMap(each => {
    const tree = treeOf(each);
    return tree?.type === 'ClassExpression' ? tree.body.body : [];
  });
  const own: unknown = Object.getOwnPropertyDescriptor(owner, name)?.value;
  const declared = members.filter(member => 'key' in member && 'name' in member.key && member.key.name === name);
  return [declared, (typeof own === 'function' && treeOf(own)) || []].flat();
}

function calledBy(code: AnyNode): (string | undefined)[] {
  const callees = descendantsOf(code).flatMap(node => (node.type === 'CallExpression' ? [node.callee] : []));
  return callees.flatMap(callee => (callee.type === 'MemberExpression' ? [keyOf(callee)] : []));
}

/** Whether the code assigns `key` of `this`, of an `entity` or of a variable, unless that holds an object which it makes. */
function assigns(code: AnyNode, key: string): boolean {
  const nodes = descendantsOf(code);
  const isMade = (name: string): boolean =>
    nodes.some(node => {
      if (node.type !== 'VariableDeclarator' || node.id.type !== 'Identifier' || node.id.name !== name) return false;
      return node.init?.type === 'NewExpression' || node.init?.type === 'CallExpression';
    });
  return nodes.some(node => {
    if (node.type !== 'AssignmentExpression' || node.left.type !== 'MemberExpression') return false;
    const { object } = node.left;
    if (keyOf(node.left) !== key) return false;
    if (object.type === 'MemberExpression') return keyOf(object) === 'entity';
    return object.type === 'ThisExpression' || (object.type === 'Identifier' && !isMade(object.name));
  });
}

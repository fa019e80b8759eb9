/** Finds the hook or subscriber that gives an entity its key. It may have effects, so its code is read and not run. */
import type { EventSubscriber } from '@mikro-orm/core';
import type { AnyNode } from 'acorn';
import type { KeyHook } from '../../engine/model/model.js';
import { descendantsOf, keyOf, lineageOf, treeOf } from '../../support/signature.js';
import type { Class } from '../../support/values.js';
import { core, subscribersOf } from '../base/core.js';
import type { EntityModel } from './entity-model.js';

export function hookThatSets({ meta, em }: EntityModel, key: string): KeyHook | undefined {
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

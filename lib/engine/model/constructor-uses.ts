/** Tells what a constructor does with a value, from the syntax around it. */
import type * as Acorn from 'acorn';
import { childrenOf, fieldOf, keyOf, nameOf } from '../../support/signature.js';

/** A node of the syntax tree, followed by its ancestors up to the body of the constructor. */
export type Nesting = readonly Acorn.AnyNode[];

export type Use =
  /** Takes it as a member of another value: `props.it`, `{ it } = props`. */
  | 'taken'
  /** Tests whether it is there: `if (it)`, `it?.x`, `it === undefined`, or a default. */
  | 'checked'
  /** Puts another value in its place, so that it is not missing afterwards: `f(it ?? 1)`, `it = 1`. */
  | 'replaced'
  /** Has a value other than null for when it is missing: a parameter's default, or `x = it ?? 1`. */
  | 'defaulted'
  /** Reads a member of it or iterates over it: `it.x`, `[x] = it`. */
  | 'dereferenced'
  /** Dereferences it where no check protects it, so `undefined` throws. */
  | 'unprotected'
  /** Computes a value from it: `${it}`, `it * 2`, `x = hash(it)`. */
  | 'computed'
  /** Passes it, or a value made from it, to code that may need it: `f(it)`, `f(it.x)`, `{ it }`. */
  | 'passed'
  /** Treats it as an object that may have attributes: `it.x`, `{ ...it }`, `this.x = it`, `init(it)`. */
  | 'object'
  /** Gives it whole to code that may read any of its members: `{ ...it }`, `init(it)`. */
  | 'escaped'
  /** Copies its members to another object than the instance: `{ ...it }`, `Object.assign({}, it)`. */
  | 'copied';

export const DEREFERENCED: readonly Use[] = ['dereferenced', 'unprotected'];
const REPLACED: readonly Use[] = ['checked', 'replaced'];
export const COPIED: readonly Use[] = ['object', 'escaped', 'copied'];

export function usesAt(nesting: Nesting): readonly Use[] {
  const uses = isTested(nesting) ? (['checked'] as const) : usesByParent(nesting);
  return isPassed(nesting) ? [...uses, 'passed'] : uses;
}

function usesByParent(nesting: Nesting): readonly Use[] {
  const [node, parent, grandparent] = nesting;
  switch (parent?.type) {
    case 'MemberExpression':
      if (node !== parent.object) return [];
      return parent.optional ? ['checked', 'dereferenced'] : DEREFERENCED;
    case 'SpreadElement':
    case 'ForOfStatement':
      return grandparent?.type === 'ObjectExpression' ? COPIED : iterationAt(nesting);
    case 'ForInStatement':
      return ['object', 'escaped'];
    case 'TemplateLiteral':
      return ['computed'];
    case 'BinaryExpression':
      if (/^[!=]=|instanceof/.test(parent.operator)) return ['checked'];
      if (/^[-+*/%]/.test(parent.operator)) return ['computed'];
      return parent.operator === 'in' ? ['object'] : [];
    case 'LogicalExpression':
      if (node !== parent.left) return [];
      if (parent.operator === '&&') return ['checked'];
      return /Assignment|Declarator|Property/.test(grandparent?.type ?? '') ? defaultOf(parent.right) : REPLACED;
    case 'AssignmentExpression':
      if (node === parent.left) return /^[?|&]{2}/.test(parent.operator) ? ['checked'] : ['computed'];
      if (parent.left.type !== 'MemberExpression') return [];
      return fieldOf(parent.left) === undefined ? ['object', 'escaped'] : ['object'];
    case 'CallExpression':
    case 'NewExpression':
      return node === parent.callee ? [] : argumentUses(parent, nesting);
    default:
      return [];
  }
}

/** Under a condition, only a trial can show whether the iteration runs. */
export function iterationAt(nesting: Nesting): readonly Use[] {
  return isConditional(nesting) ? ['passed'] : DEREFERENCED;
}

/** The uses of a value that `fallback` replaces when it is missing. */
export function defaultOf(fallback: Acorn.AnyNode): readonly Use[] {
  const text = 'raw' in fallback ? fallback.raw : 'operator' in fallback ? fallback.operator : nameOf(fallback);
  return /^(null|void|undefined)$/.test(text ?? '') ? ['checked'] : [...REPLACED, 'defaulted'];
}

/** Whether the node may not run: it is in a branch, a loop, a callback or a `try`. */
export function isConditional([node, ...ancestors]: Nesting): boolean {
  const [parent] = ancestors;
  if (!parent) return false;
  const runsFirst = 'body' in parent ? node !== parent.body : node === childrenOf(parent)[0];
  const branches = /^(If|Conditional|Logical|For|While|Switch)|Function/.test(parent.type) && !runsFirst;
  return branches || parent.type === 'TryStatement' || isConditional(ancestors);
}

function isPassed([node, ...ancestors]: Nesting): boolean {
  const [parent] = ancestors;
  if (!parent) return false;
  const passes = 'arguments' in parent ? node !== parent.callee : /^(Array|Object)Expression$/.test(parent.type);
  return passes || isPassed(ancestors);
}

function isTested([node, ...ancestors]: Nesting): boolean {
  const [parent] = ancestors;
  if (parent?.type === 'UnaryExpression') return parent.operator === '!' || parent.operator === 'typeof';
  if (parent?.type === 'IfStatement' || parent?.type === 'ConditionalExpression') return node === parent.test;
  const isComparison = parent?.type === 'BinaryExpression' && /^[<>]=?$/.test(parent.operator);
  return (isComparison || parent?.type === 'LogicalExpression') && isTested(ancestors);
}

function argumentUses(call: Acorn.CallExpression | Acorn.NewExpression, nesting: Nesting): Use[] {
  const { callee } = call;
  const name =
    callee.type === 'MemberExpression' ? `${nameOf(callee.object)}.${keyOf(callee)}` : (nameOf(callee) ?? '');
  if (nesting[0]?.type === 'ThisExpression' && /^Object\.|Collection$/.test(name)) return [];
  const assignment = nesting.find(({ type }) => type === 'AssignmentExpression' || type === 'VariableDeclarator');
  const setsField = assignment?.type === 'AssignmentExpression' && assignment.left.type === 'MemberExpression';
  const isOnInstance = call.arguments[0]?.type === 'ThisExpression';

  const uses: Use[] = [/^Boolean$|isArray$/.test(name) ? 'checked' : 'escaped'];
  if (assignment && name !== 'Object.assign') uses.push('computed');
  if (!isOnInstance && name === 'Object.assign') uses.push('copied');
  if (!setsField || isOnInstance || /^Object\.|^structuredClone$|^JSON\.stringify$/.test(name)) uses.push('object');
  return uses;
}

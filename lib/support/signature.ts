import type * as Acorn from 'acorn';
import { requirePackage } from './modules.js';
import { isObject, remember, type Class } from './values.js';

export interface Parameter {
  /** Absent when the parameter is destructured. */
  readonly name?: string;
  /** The code assigns the argument to the field of the same name, as in `this.name = name`. */
  readonly stored: boolean;
  /** The field that is assigned the unchanged argument, whatever its name. */
  readonly storedAs?: string;
  /** The function declares no other parameter. */
  readonly alone?: boolean;
}

const OPTIONS = {
  ecmaVersion: 'latest',
  allowImportExportEverywhere: true,
  allowSuperOutsideMethod: true,
  checkPrivateFields: false,
} as const;

const trees = new WeakMap<object, Acorn.AnyNode | null>();

const sourceOf = (code: object): string => Function.prototype.toString.call(code);

/** A class, followed by the classes that it extends. */
export function lineageOf(target: Class): Class[] {
  const base = Object.getPrototypeOf(target) as Class;
  return base.prototype ? [target, ...lineageOf(base)] : [target];
}

/** The syntax tree of a class, function or method. Native code has none. */
export function treeOf(code: object): Acorn.AnyNode | null {
  return remember(trees, code, () => {
    const node = parse(sourceOf(code));
    // A method is a function only inside an object literal.
    return node && 'body' in node ? node : parse(`{${sourceOf(code)}}`);
  });
}

function parse(source: string): Acorn.AnyNode | null {
  try {
    return requirePackage<typeof Acorn>('acorn').parseExpressionAt(source, 0, OPTIONS);
  } catch {
    return null; // Native code, or a method.
  }
}

/** The node of a function or method, or of a class's own constructor. */
export function functionOf(code: object): Acorn.Function | undefined {
  let node: Acorn.AnyNode | null | undefined = treeOf(code);
  if (node?.type === 'ClassExpression')
    node = node.body.body.find(member => 'kind' in member && member.kind === 'constructor');
  if (node?.type === 'ObjectExpression') node = node.properties[0];
  if (node?.type === 'MethodDefinition' || node?.type === 'Property') node = node.value;
  return node && 'params' in node ? node : undefined;
}

export function childrenOf(node: Acorn.Node): Acorn.AnyNode[] {
  const values: unknown[] = Object.values(node).flat();
  return values.filter((value): value is Acorn.AnyNode => isObject(value) && 'type' in value);
}

export function descendantsOf(node: Acorn.Node | null): Acorn.AnyNode[] {
  return node ? childrenOf(node).flatMap(child => [child, ...descendantsOf(child)]) : [];
}

/** The name in `a.name`, `a.#name`, `a['name']` or `{ name: a }`. */
export function keyOf(node: Acorn.MemberExpression | Acorn.Property | Acorn.AssignmentProperty): string | undefined {
  const key = node.type === 'Property' ? node.key : node.property;
  if (key.type === 'Literal') return typeof key.value === 'string' ? key.value : undefined;
  return !node.computed && 'name' in key ? key.name : undefined;
}

/** The name in `this.name`. */
export function fieldOf(node: Acorn.AnyNode): string | undefined {
  return node.type === 'MemberExpression' && node.object.type === 'ThisExpression' ? keyOf(node) : undefined;
}

/** The parameters of the nearest constructor that declares any, then the base's that it forwards with a spread. */
export function constructorParameters(target: Class): readonly Parameter[] {
  const source = sourceOf(target);
  // Most entities have no parameters, and these two patterns spare them the loading of the parser.
  const declares = source.startsWith('class') ? /\bconstructor\s*\(\s*[^\s)]/.test(source) : target.length > 0;
  const parameters = declares ? parametersOf(target) : [];
  const [, base] = lineageOf(target);
  if (!base) return parameters;
  if (parameters.length === 0 && !/\bsuper\((?!\.\.\.)/.test(source)) return constructorParameters(base);
  const first = firstForwarded(functionOf(target));
  return first === undefined ? parameters : [...parameters, ...constructorParameters(base).slice(first)];
}

/** The position among the base's parameters at which `...rest` or `...arguments` arrives. */
function firstForwarded(node: Acorn.Function | undefined): number | undefined {
  const call = node && descendantsOf(node).find(each => each.type === 'CallExpression' && each.callee.type === 'Super');
  if (!node || call?.type !== 'CallExpression') return undefined;
  const last = node.params.at(-1);
  const rest = last?.type === 'RestElement' && last.argument.type === 'Identifier' ? last.argument.name : undefined;
  const position = call.arguments.findIndex(argument => argument.type === 'SpreadElement');
  const spread = call.arguments[position];
  if (spread?.type !== 'SpreadElement' || spread.argument.type !== 'Identifier') return undefined;
  if (spread.argument.name === rest) return position;
  return spread.argument.name === 'arguments' ? position + node.params.length - (rest ? 1 : 0) : undefined;
}

export function parametersOf(code: object): Parameter[] {
  const node = functionOf(code);
  if (!node) return [];
  const assignments = descendantsOf(node.body).filter(each => each.type === 'AssignmentExpression');
  const declared = node.params.filter(parameter => parameter.type !== 'RestElement');
  return declared.map(parameter => {
    const name = nameOf(parameter);
    if (name === undefined) return { stored: false };
    const fields = assignments.flatMap(({ left, right }) => {
      const field = fieldOf(left)?.replace(/^_/, '');
      return field && nameOf(right) === name ? { field, whole: right.type === 'Identifier' } : [];
    });
    return {
      name,
      stored: fields.some(({ field }) => field === name.replace(/^_/, '')),
      storedAs: fields.find(({ whole }) => whole)?.field,
      alone: node.params.length === 1,
    };
  });
}

/** The variable that a parameter or expression begins with, as in `name = 'x'` or `name ?? 'x'`. */
export function nameOf(node: Acorn.AnyNode): string | undefined {
  if (node.type === 'ConditionalExpression') return nameOf(node.test);
  if ('left' in node) return nameOf(node.left);
  return node.type === 'Identifier' ? node.name : undefined;
}

import type * as Acorn from 'acorn';
import { requirePackage } from './modules.js';
import type { Class } from './values.js';

export interface Parameter {
  /** Absent when the parameter is destructured. */
  readonly name?: string;
  /** The code keeps the argument whole under its own name, as in `this.name = name`. */
  readonly stored: boolean;
}

const OPTIONS = {
  ecmaVersion: 'latest',
  allowImportExportEverywhere: true,
  allowSuperOutsideMethod: true,
  checkPrivateFields: false,
} as const;

/** The parameters of the nearest constructor that declares any. */
export function constructorParameters(target: Class): readonly Parameter[] {
  const source = Function.prototype.toString.call(target);
  const declares = source.startsWith('class') ? /\bconstructor\s*\(\s*[^\s)]/.test(source) : target.length > 0;
  const parameters = declares ? parse(source) : [];
  const base = Object.getPrototypeOf(target) as Class;
  const inherits = parameters.length === 0 && Boolean(base.prototype) && !/\bsuper\((?!\.\.\.)/.test(source);
  return inherits ? constructorParameters(base) : parameters;
}

export function methodParameters(method: object): readonly Parameter[] {
  const source = Function.prototype.toString.call(method);
  const parameters = parse(source);
  return parameters.length > 0 ? parameters : parse(`{${source}}`);
}

function parse(source: string): Parameter[] {
  let node: Acorn.AnyNode | null | undefined;
  try {
    node = requirePackage<typeof Acorn>('acorn').parseExpressionAt(source, 0, OPTIONS);
  } catch {
    return []; // Native code, or a method, which is no expression by itself.
  }
  if (node.type === 'ClassExpression')
    node = node.body.body.find(member => 'kind' in member && member.kind === 'constructor');
  if (node?.type === 'ObjectExpression') node = node.properties[0];
  if (node?.type === 'MethodDefinition' || node?.type === 'Property') node = node.value;
  if (!node || !('params' in node)) return [];

  const body = source.slice(node.body.start, node.body.end);
  return node.params
    .filter(parameter => parameter.type !== 'RestElement')
    .map(parameter => {
      const pattern = parameter.type === 'AssignmentPattern' ? parameter.left : parameter;
      if (pattern.type !== 'Identifier') return { stored: false };
      const name = pattern.name.replaceAll('$', '\\$');
      return { name: pattern.name, stored: new RegExp(`this\\.[#_]?${name}\\s*=\\s*${name}\\b(?!\\.)`).test(body) };
    });
}

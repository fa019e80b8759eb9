import type * as Acorn from 'acorn';
import { requirePackage } from './modules.js';
import { isObject, type Class } from './values.js';

export interface Parameter {
  /** Absent when the parameter is destructured. */
  readonly name?: string;
  /** The code keeps the argument whole under its own name, as in `this.name = name`. */
  readonly stored: boolean;
  /** The field that keeps the argument whole, whatever its name. */
  readonly storedAs?: string;
  /** The keys that a destructured parameter takes. */
  readonly keys?: readonly string[];
  /** It is the only one that its function declares. */
  readonly alone?: boolean;
}

const OPTIONS = {
  ecmaVersion: 'latest',
  allowImportExportEverywhere: true,
  allowSuperOutsideMethod: true,
  checkPrivateFields: false,
} as const;

/** The parameters of the nearest constructor that declares any, and those that it passes on to its base unnamed. */
export function constructorParameters(target: Class): readonly Parameter[] {
  const source = Function.prototype.toString.call(target);
  const declares = source.startsWith('class') ? /\bconstructor\s*\(\s*[^\s)]/.test(source) : target.length > 0;
  const parameters = declares ? parse(source) : [];
  const base = Object.getPrototypeOf(target) as Class;
  if (!base.prototype) return parameters;
  if (parameters.length === 0 && !/\bsuper\((?!\.\.\.)/.test(source)) return constructorParameters(base);
  const first = firstForwarded(source);
  return first === undefined ? parameters : [...parameters, ...constructorParameters(base).slice(first)];
}

/** The position among the base's parameters at which the arguments that a constructor does not name arrive. */
function firstForwarded(source: string): number | undefined {
  const node = parseFunction(source);
  const call = node && superCallIn(node.body);
  if (!call) return undefined;
  const last = node.params.at(-1);
  const rest = last?.type === 'RestElement' && last.argument.type === 'Identifier' ? last.argument.name : undefined;
  const position = call.arguments.findIndex(argument => argument.type === 'SpreadElement');
  const spread = call.arguments[position];
  if (spread?.type !== 'SpreadElement' || spread.argument.type !== 'Identifier') return undefined;
  if (spread.argument.name === rest) return position;
  return spread.argument.name === 'arguments' ? position + node.params.length - (rest ? 1 : 0) : undefined;
}

function superCallIn(node: unknown): Acorn.CallExpression | undefined {
  if (!isObject(node)) return undefined;
  const call = node as Acorn.CallExpression;
  if (call.type === 'CallExpression' && call.callee.type === 'Super') return call;
  return Object.values(node).map(superCallIn).find(Boolean);
}

/** The source of a class and of those that it extends, methods included. */
export function classSource(target: Class): string {
  const base = Object.getPrototypeOf(target) as Class;
  return Function.prototype.toString.call(target) + (base.prototype ? classSource(base) : '');
}

export function methodParameters(method: object): readonly Parameter[] {
  const source = Function.prototype.toString.call(method);
  const parameters = parse(source);
  return parameters.length > 0 ? parameters : parse(`{${source}}`);
}

/**
 * The code of a class's constructor and of those that it extends, without comments or the text of strings.
 * Each list of parameters is on a line that begins with a null character, and each statement ends in a semicolon.
 */
export function constructorSource(target: Class): string {
  const source = Function.prototype.toString.call(target);
  const tokens: Acorn.Token[] = [];
  const ends = new Set<number>();
  const node = parseFunction(source, { onToken: tokens, onInsertedSemicolon: end => ends.add(end) });
  const textOf = (from: number, to: number): string =>
    tokens
      .filter(({ start, end }) => start >= from && end <= to)
      .map(({ start, end, type }, i, all) => {
        const text = ['string', 'template', 'regexp'].includes(type.label) ? "''" : source.slice(start, end);
        const gap = start > (all[i - 1]?.end ?? start) && text !== '.' ? ' ' : '';
        return gap + text + (ends.has(end) ? ';' : '');
      })
      .join('');
  const own = node ? `\0${textOf(node.start, node.body.start)}\n${textOf(node.body.start, node.body.end)};\n` : '';
  const base = Object.getPrototypeOf(target) as Class;
  return base.prototype ? own + constructorSource(base) : own;
}

function parseFunction(source: string, options: Partial<Acorn.Options> = {}): Acorn.Function | undefined {
  let node: Acorn.AnyNode | null | undefined;
  try {
    node = requirePackage<typeof Acorn>('acorn').parseExpressionAt(source, 0, { ...OPTIONS, ...options });
  } catch {
    return undefined; // Native code, or a method, which is no expression by itself.
  }
  if (node.type === 'ClassExpression')
    node = node.body.body.find(member => 'kind' in member && member.kind === 'constructor');
  if (node?.type === 'ObjectExpression') node = node.properties[0];
  if (node?.type === 'MethodDefinition' || node?.type === 'Property') node = node.value;
  return node && 'params' in node ? node : undefined;
}

function parse(source: string): Parameter[] {
  const node = parseFunction(source);
  if (!node) return [];

  const body = source.slice(node.body.start, node.body.end);
  return node.params
    .filter(parameter => parameter.type !== 'RestElement')
    .map(parameter => {
      const pattern = parameter.type === 'AssignmentPattern' ? parameter.left : parameter;
      if (pattern.type !== 'Identifier') return { stored: false, keys: keysOf(pattern) };
      const name = pattern.name.replaceAll('$', '\\$');
      const storedAs = new RegExp(`this\\.[#_]?([\\w$]+)\\s*=\\s*${name}\\s*[;}]`).exec(body)?.[1];
      return {
        name: pattern.name,
        storedAs,
        alone: node.params.length === 1,
        stored: new RegExp(`this\\.[#_]?${name}\\s*=\\s*${name}\\b(?!\\.)`).test(body),
      };
    });
}

function keysOf(pattern: Acorn.Pattern): string[] {
  if (pattern.type !== 'ObjectPattern') return [];
  return pattern.properties.flatMap(each => ('key' in each && each.key.type === 'Identifier' ? each.key.name : []));
}

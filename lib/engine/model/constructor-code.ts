import type * as Acorn from 'acorn';
import { descendantsOf, fieldOf, functionOf, lineageOf, nameOf, treeOf } from '../../support/signature.js';
import type { Class } from '../../support/values.js';
import { ConstructorReader, DESTRUCTURED } from './constructor-reader.js';

/** A value that a constructor asks for: a parameter, or a member of its props object. */
export interface Input {
  readonly key: string;
  /** The code has a default for it, or checks for it before it reads a member of it. */
  readonly optional: boolean;
  /** The code has a value to use in its place. */
  readonly defaulted: boolean;
  /** The code uses it without a check, so `undefined` would throw or give a wrong result. */
  readonly needed: boolean;
  /** The code reads a member of it without a check. */
  readonly dereferenced: boolean;
  /** The code passes it to a function or method. */
  readonly passedOn: boolean;
  /** The code does nothing but copy it into fields. */
  readonly onlyStored: boolean;
  /** The fields that are assigned from it. */
  readonly feeds: readonly string[];
}

/** What the source of a constructor, and of those that it extends, shows of how it uses its arguments. */
export class ConstructorCode extends ConstructorReader {
  /** The fields of which the constructor reads a member, as in `this.org.slug`. */
  readonly fieldsReadInto = new Set(this.membersOf('this', 'dereferenced'));
  /** The fields that any code of the class reads, methods included. */
  readonly fieldsRead: ReadonlySet<string>;

  constructor(target: Class) {
    super(lineageOf(target).flatMap(each => functionOf(each) ?? []));
    this.fieldsRead = fieldsReadIn(lineageOf(target).flatMap(each => descendantsOf(treeOf(each))));
  }

  /** How the code uses the argument at `path`. Without a path, the code does not name the argument. */
  input(key: string, path = ''): Input {
    const optional = this.has(path, 'checked') && !this.has(path, 'unprotected');
    const dereferenced = !optional && this.has(path, 'dereferenced');
    const needed = dereferenced || (!optional && this.has(path, 'computed'));
    const passedOn = this.has(path, 'passed');
    const fed = this.assignments.filter(({ value }) => this.sourcesOf(value).includes(path));
    const escapes = ['this', path.split('.')[0] ?? path].some(each => this.has(each, 'escaped'));
    const isUsed = escapes || passedOn || this.has(path, 'computed') || this.methodsCalled.size > 0;
    const onlyStored = !isUsed && fed.length > 0 && fed.every(({ value }) => this.paths.get(value) === path);
    const defaulted = optional && this.has(path, 'defaulted');
    return { key, optional, defaulted, needed, dereferenced, passedOn, onlyStored, feeds: fed.map(each => each.field) };
  }

  /** The members that the code takes from a props object. */
  members(name = DESTRUCTURED): Input[] {
    return this.membersOf(name, 'taken').map(key => this.input(key, `${name}.${key}`));
  }

  /** Whether the code may do more with `key` than destructure it, or assign the field of that name. */
  looksAt(key: string): boolean {
    // A function that gets the instance, or a copy of the props, may read anything.
    const copies = [...this.paths.values(), DESTRUCTURED].some(path => this.has(path ?? '', 'copied'));
    const mayUseCopy = copies && this.valuesOf(key).some(value => [value, ...descendantsOf(value)].some(passesArgs));
    return this.has('this', 'escaped') || mayUseCopy || this.namesRead.has(key);
  }

  /** Whether the only assignment to a field is of a literal, and under no condition. */
  setsConstant(field: string): boolean {
    const [only, other] = this.assignments.filter(each => each.field === field);
    return only !== undefined && !other && !only.conditional && isLiteral(only.value);
  }

  /** Whether the code assigns a field the unchanged argument of the same name. */
  keepsWhole(key: string): boolean {
    return this.valuesOf(key).some(value => this.paths.get(value)?.split('.').at(-1) === key);
  }

  /** Whether a parameter is only used as a single value, as in `hash(pin)`, and never as an object of attributes. */
  treatsAsValue(name: string): boolean {
    return !this.has(name, 'object') && this.input(name, name).needed;
  }

  /** Whether the code assigns a field something that may depend on an argument. */
  derives(field: string): boolean {
    return this.valuesOf(field).some(value => this.sourcesOf(value).length > 0);
  }

  private valuesOf(field: string): Acorn.Expression[] {
    return this.assignments.flatMap(each => (each.field === field ? each.value : []));
  }
}

function fieldsReadIn(nodes: readonly Acorn.AnyNode[]): Set<string> {
  const notRead = new Set<Acorn.Node>();
  for (const node of nodes) {
    if (node.type === 'CallExpression') notRead.add(node.callee);
    if (node.type === 'AssignmentExpression' && node.operator === '=') notRead.add(node.left);
  }
  return new Set(nodes.flatMap(node => (notRead.has(node) ? [] : (fieldOf(node) ?? []))));
}

function passesArgs(node: Acorn.AnyNode): boolean {
  return 'arguments' in node && node.arguments.length > 0;
}

function isLiteral(node: Acorn.AnyNode): boolean {
  if (node.type === 'UnaryExpression') return isLiteral(node.argument);
  if (node.type === 'ArrayExpression') return node.elements.length === 0;
  if (node.type === 'NewExpression') return nameOf(node.callee) === 'Date' && !passesArgs(node);
  return node.type === 'Literal';
}

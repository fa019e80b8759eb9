import type * as Acorn from 'acorn';
import { descendantsOf, fieldOf, functionOf, lineageOf, nameOf, treeOf } from '../../support/signature.js';
import type { Class } from '../../support/values.js';
import { ConstructorReader } from './constructor-reader.js';
import { ConstructorUses, DESTRUCTURED, type FieldAssignment, type Path } from './constructor-uses.js';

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
export class ConstructorCode {
  private readonly uses = new ConstructorUses();
  /** The fields of which the constructor reads a member, as in `this.org.slug`. */
  readonly fieldsReadInto: ReadonlySet<string>;
  /** The fields that any code of the class reads, methods included. */
  readonly fieldsRead: ReadonlySet<string>;
  readonly methodsCalled = this.uses.methodsCalled;

  constructor(target: Class) {
    const lineage = lineageOf(target);
    const constructors = lineage.flatMap(each => functionOf(each) ?? []);
    new ConstructorReader(this.uses, constructors).read();
    this.fieldsReadInto = new Set(this.uses.membersOf('this', 'dereferenced'));
    this.fieldsRead = fieldsReadIn(lineage.flatMap(each => descendantsOf(treeOf(each))));
  }

  /** How the code uses the argument at `path`. Without a path, the code does not name the argument. */
  input(key: string, path: Path = ''): Input {
    const { uses } = this;
    const optional = uses.has(path, 'checked') && !uses.has(path, 'unprotected');
    const dereferenced = !optional && uses.has(path, 'dereferenced');
    const needed = dereferenced || (!optional && uses.has(path, 'computed'));
    const passedOn = uses.has(path, 'passed');
    const fed = uses.assignments.filter(({ value }) => value.sources.includes(path));
    const escapes = ['this', path.split('.')[0] ?? path].some(each => uses.has(each, 'escaped'));
    const isUsed = escapes || passedOn || uses.has(path, 'computed') || this.methodsCalled.size > 0;
    const onlyStored = !isUsed && fed.length > 0 && fed.every(({ value }) => value.path === path && !value.members);
    const defaulted = optional && uses.has(path, 'defaulted');
    return { key, optional, defaulted, needed, dereferenced, passedOn, onlyStored, feeds: fed.map(each => each.field) };
  }

  /** The members that the code takes from a props object. */
  members(name = DESTRUCTURED): Input[] {
    return this.uses.membersOf(name, 'taken').map(key => this.input(key, `${name}.${key}`));
  }

  /** Whether the code may do more with `key` than destructure it, or assign the field of that name. */
  looksAt(key: string): boolean {
    const { uses } = this;
    // A function that gets the instance, or a copy of the props, may read anything.
    const mayUseCopy = uses.copies && this.assignmentsTo(key).some(({ node }) => descendantsOf(node).some(passesArgs));
    return uses.has('this', 'escaped') || mayUseCopy || uses.namesRead.has(key);
  }

  /** Whether the only assignment to a field is of a literal, and under no condition. */
  setsConstant(field: string): boolean {
    const [only, ...others] = this.assignmentsTo(field);
    return only?.node.operator === '=' && others.length === 0 && !only.conditional && isLiteral(only.node.right);
  }

  /** Whether the code assigns a field the unchanged argument of the same name. */
  keepsWhole(key: string): boolean {
    return this.assignmentsTo(key).some(({ value }) => !value.members && value.path?.split('.').at(-1) === key);
  }

  /** Whether a parameter is only used as a single value, as in `hash(pin)`, and never as an object of attributes. */
  treatsAsValue(name: string): boolean {
    return !this.uses.has(name, 'object') && this.input(name, name).needed;
  }

  /** Whether the code assigns a field something that may depend on an argument. */
  derives(field: string): boolean {
    return this.assignmentsTo(field).some(({ value }) => value.sources.length > 0);
  }

  private assignmentsTo(field: string): FieldAssignment[] {
    return this.uses.assignments.filter(each => each.field === field);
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

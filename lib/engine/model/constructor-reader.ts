import type * as Acorn from 'acorn';
import { childrenOf, descendantsOf, fieldOf, keyOf, nameOf } from '../../support/signature.js';
import { remember } from '../../support/values.js';
import * as syntax from './constructor-uses.js';

/** Names an argument or a member: `nick`, `props.nick` or `this.nick`. Absent for a value that is computed. */
type Path = string | undefined;

/** The path of a parameter that is destructured, and so has no name. */
export const DESTRUCTURED = '{}';
/** The path of any variable that holds no argument. It may still depend on one. */
const LOCAL = '(local)';

/** Walks a constructor's syntax tree in the order of execution, and follows each argument through the variables. */
export class ConstructorReader {
  readonly paths = new Map<Acorn.Node, Path>();
  private readonly uses = new Map<string, Set<syntax.Use>>();
  readonly assignments: { field: string; value: Acorn.Expression; conditional: boolean }[] = [];
  readonly methodsCalled = new Set<string>();
  /** The names of the arguments and members that the code reads. Destructuring alone does not count. */
  readonly namesRead = new Set<string | undefined>();
  /** What the members of object literals hold. */
  private readonly aliases = new Map<string, Path>();
  private variables = new Map<string, Path>();
  private nesting: syntax.Nesting = [];
  /** A `return` or `throw` came earlier, so a check before it may protect the code that follows. */
  private mayHaveExited = false;

  /** `constructors` are those that are still to be read, the subclass's first. */
  constructor(private readonly constructors: Acorn.Function[]) {
    this.read();
  }

  has(path: string, use: syntax.Use): boolean {
    return this.uses.get(path)?.has(use) ?? false;
  }

  /** The keys of the direct members of `path` that have this use. */
  membersOf(path: string, use: syntax.Use): string[] {
    const members = [...this.uses.keys()].filter(each => each.startsWith(`${path}.`) && this.has(each, use));
    return members.map(each => each.slice(path.length + 1)).filter(key => !key.includes('.'));
  }

  /** The paths that an expression may depend on. */
  sourcesOf(node: Acorn.AnyNode): string[] {
    const values = [node, ...descendantsOf(node)].filter(({ type }) => !/^(This|Object)Expression$/.test(type));
    return values.flatMap(each => this.paths.get(each) ?? []);
  }

  /** Reads the next constructor. Without `args`, or past a spread among them, each parameter is an input itself. */
  private read(args?: readonly Acorn.Node[]): void {
    const node = this.constructors.shift();
    if (!node) return;
    const spread = args ? args.findIndex(each => each.type === 'SpreadElement') : 0;
    this.nesting = [];
    this.variables = new Map();
    node.params.forEach((parameter, position) => {
      const isInput = spread >= 0 && position >= spread && parameter.type !== 'RestElement';
      this.bind(parameter, isInput ? (nameOf(parameter) ?? DESTRUCTURED) : this.paths.get(args?.[position] ?? node));
    });
    this.visit(node.body);
    // A class that is compiled to a function has no `super` call.
    this.read();
  }

  private visit(node: Acorn.AnyNode): Path {
    const { nesting, variables } = this;
    this.nesting = [node, ...nesting];
    if ('body' in node) this.variables = new Map(variables);
    const path = this.pathOf(node);
    this.paths.set(node, path);
    if (path !== undefined) this.note(path, syntax.usesAt(this.nesting));
    this.nesting = nesting;
    this.variables = variables;
    return path;
  }

  private note(path: Path, uses: readonly syntax.Use[]): void {
    if (path === undefined) return;
    const followsCheck = this.has(path, 'checked') && (this.mayHaveExited || syntax.isConditional(this.nesting));
    const isProtected = followsCheck || this.has(path, 'replaced') || this.isDeferred;
    const known = remember(this.uses, path, () => new Set());
    for (const use of uses) if (use !== 'unprotected' || !isProtected) known.add(use);
  }

  /** The node is in a callback or a `try`, so what it throws may never leave the constructor. */
  private get isDeferred(): boolean {
    return this.nesting.some(({ type }) => /Function|TryStatement/.test(type));
  }

  private pathOf(node: Acorn.AnyNode): Path {
    switch (node.type) {
      case 'ThisExpression':
        return 'this';
      case 'Identifier':
        this.namesRead.add(this.variables.get(node.name)?.split('.').at(-1));
        return this.variables.get(node.name);
      case 'MemberExpression':
        return this.visitMember(node);
      case 'Property':
        this.namesRead.add(keyOf(node));
        return void this.visit(node.value);
      case 'AssignmentExpression':
        return this.visitAssignment(node);
      case 'VariableDeclarator':
        return void this.bind(node.id, (node.init && this.visit(node.init)) ?? LOCAL);
    }
    const parameters = 'params' in node ? node.params : 'param' in node && node.param ? [node.param] : [];
    for (const parameter of parameters) this.bind(parameter, undefined);
    const children = childrenOf(node).filter(child => !parameters.includes(child as Acorn.Pattern));
    const [first] = children.map(child => this.visit(child));
    if (node.type === 'ReturnStatement' || node.type === 'ThrowStatement') this.mayHaveExited ||= !this.isDeferred;
    if (node.type === 'CallExpression' && node.callee.type === 'Super') this.read(node.arguments);
    if (node.type === 'ObjectExpression') return this.literalPath(node);
    const isFirst = node.type === 'ChainExpression' || (node.type === 'LogicalExpression' && node.operator !== '&&');
    return isFirst ? first : undefined;
  }

  private visitMember(node: Acorn.MemberExpression): Path {
    const [, parent] = this.nesting;
    const owner = this.visit(node.object);
    if (node.computed) this.visit(node.property);
    if (parent?.type === 'AssignmentExpression' && parent.operator === '=' && parent.left === node) return undefined;
    if (parent?.type !== 'CallExpression' || parent.callee !== node) {
      this.namesRead.add(keyOf(node));
      return this.member(owner, keyOf(node));
    }
    if (owner !== 'this' && node.object.type !== 'Super') return undefined;
    this.methodsCalled.add(keyOf(node) ?? '');
    return LOCAL;
  }

  /** The path of `owner.key`, or of `owner[expression]` when there is no key. */
  private member(owner: Path, key: string | undefined): Path {
    if (key !== 'length') this.note(owner, key === undefined ? ['object', 'escaped'] : ['object']);
    if (owner === undefined || key === undefined) return undefined;
    const path = this.aliases.get(`${owner}.${key}`) ?? `${owner}.${key}`;
    this.note(path, ['taken']);
    return path;
  }

  /** A literal that spreads one object stands for that object, with defaults for the members that it adds. */
  private literalPath({ properties, start }: Acorn.ObjectExpression): Path {
    const [spread, other] = properties.filter(each => each.type === 'SpreadElement');
    const path = spread && !other ? this.paths.get(spread.argument) : `${LOCAL}${start}`;
    for (const property of properties.filter(each => each.type === 'Property')) {
      const member = `${path}.${keyOf(property)}`;
      if (spread) this.note(member, ['checked', 'replaced']);
      else this.aliases.set(member, this.paths.get(property.value));
    }
    return path;
  }

  private visitAssignment(node: Acorn.AssignmentExpression): Path {
    const { left, operator } = node;
    if (left.type === 'MemberExpression' || operator !== '=') this.visit(left);
    const path = this.visit(node.right);
    const conditional = operator !== '=' || syntax.isConditional(this.nesting);
    const field = fieldOf(left);
    if (field !== undefined) this.assignments.push({ field, value: node.right, conditional });
    const before = left.type === 'Identifier' ? this.variables.get(left.name) : undefined;
    if (before && before !== LOCAL && (conditional || !path)) this.note(before, ['replaced']);
    else this.bind(left, path ?? LOCAL);
    return path;
  }

  /** Gives the variables of a pattern their parts of the value at `path`. */
  private bind(pattern: Acorn.AnyNode | null, path: Path): void {
    switch (pattern?.type) {
      case 'Identifier':
        return void this.variables.set(pattern.name, path);
      case 'AssignmentPattern':
        this.note(path, syntax.defaultOf(pattern.right));
        this.visit(pattern.right);
        return this.bind(pattern.left, path);
      case 'ArrayPattern':
        this.note(path, syntax.iterationAt(this.nesting));
        return pattern.elements.forEach(element => this.bind(element, path && LOCAL));
      case 'ObjectPattern':
        this.note(path, syntax.DEREFERENCED);
        for (const each of pattern.properties) {
          if (each.type === 'RestElement') this.bind(each, path);
          else this.bind(each.value, this.member(path, keyOf(each)));
        }
        return;
      case 'RestElement':
        this.note(path, syntax.COPIED);
        return this.bind(pattern.argument, path);
    }
  }
}

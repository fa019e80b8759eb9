import type * as Acorn from 'acorn';
import { childrenOf, keyOf, nameOf } from '../../support/signature.js';
import { DESTRUCTURED, type ConstructorUses, type Value } from './constructor-uses.js';
import { computedFrom, UNKNOWN, ValueFlow, type Scope } from './value-flow.js';

type Node = Acorn.AnyNode;

/** A local variable may be changed in place, as by `push`, so it may depend on any argument. */
const LOCAL: Value = { sources: ['(local)'] };

/** Walks a constructor's syntax tree in the order of execution, and follows each argument through the variables. */
export class ConstructorReader {
  private readonly flow: ValueFlow;

  constructor(
    private readonly uses: ConstructorUses,
    /** The constructors that are still to be read, the subclass's first. */
    private readonly constructors: Acorn.Function[],
  ) {
    this.flow = new ValueFlow(uses);
  }

  /** Reads the next constructor. Without `args`, and past a spread among them, each parameter is an input itself. */
  read(args?: readonly Value[], spread = args === undefined): void {
    const node = this.constructors.shift();
    if (!node) return;
    const outer = this.flow.scopes;
    this.flow.scopes = [new Map([['this', { path: 'this', sources: [] }]])];
    this.visitFunction(node, (parameter, position) => {
      const path = nameOf(parameter) ?? DESTRUCTURED;
      return args?.[position] ?? (spread && parameter.type !== 'RestElement' ? { path, sources: [path] } : UNKNOWN);
    });
    this.flow.scopes = outer;
    // A class that is compiled to a function has no `super` call.
    this.read();
  }

  private visit(node: Node | null | undefined): Value {
    if (!node) return UNKNOWN;
    switch (node.type) {
      case 'ThisExpression':
        return this.flow.scopeOf('this')?.get('this') ?? UNKNOWN;
      case 'Identifier': {
        const value = this.flow.scopeOf(node.name)?.get(node.name) ?? UNKNOWN;
        if (value.path) this.uses.namesRead.add(value.path.slice(value.path.lastIndexOf('.') + 1));
        return value;
      }
      case 'ChainExpression':
        return this.visit(node.expression);
      case 'MemberExpression':
        this.uses.namesRead.add(keyOf(node) ?? '');
        return this.flow.member(this.visitOwner(node), keyOf(node));
      case 'CallExpression':
      case 'NewExpression':
        return this.visitCall(node);
      case 'ObjectExpression':
        return this.visitObject(node);
      case 'AssignmentExpression':
        return this.visitAssignment(node);
      case 'VariableDeclaration':
        for (const { id, init } of node.declarations) {
          const value = this.flow.within({ assigns: 'variable' }, () => this.visitAssigned(init));
          const scope = node.kind === 'var' ? this.flow.functionScope : this.flow.scopes.at(-1);
          this.bind(id, value.path ? value : { ...value, ...computedFrom(value, LOCAL) }, scope);
        }
        return UNKNOWN;
      case 'SpreadElement':
        return computedFrom(this.flow.iterate(this.visit(node.argument)));
      case 'TemplateLiteral':
        return this.visitOperands(node.expressions, 'computed');
      case 'UnaryExpression':
        if (node.operator === '!' || node.operator === 'typeof') return this.visitTest(node.argument);
        return this.visitChildren(node);
      case 'BinaryExpression':
        if (node.operator === 'in') return this.visitOperands([node.left, node.right], 'object');
        if (/^[!=]=|instanceof/.test(node.operator)) return this.visitOperands([node.left, node.right], 'checked');
        if (/^[-+*/%]/.test(node.operator)) return this.visitOperands([node.left, node.right], 'computed');
        return this.visitChildren(node);
      case 'LogicalExpression': {
        const left = this.flow.check(this.visit(node.left));
        const result = computedFrom(left, this.visitBranch(node.right));
        return node.operator === '&&' ? result : { ...result, path: left.path, hasDefault: true };
      }
      case 'IfStatement':
      case 'ConditionalExpression':
        return computedFrom(this.visitTest(node.test), ...[node.consequent, node.alternate].map(this.visitBranch));
      case 'ForOfStatement':
        this.flow.iterate(this.visit(node.right));
        return this.flow.inScope(() => computedFrom(this.visit(node.left), this.visitBranch(node.body)));
      case 'ForInStatement':
        this.uses.add(this.visit(node.right).path, 'object', 'escaped');
        return this.flow.inScope(() => computedFrom(this.visit(node.left), this.visitBranch(node.body)));
      case 'ForStatement':
      case 'WhileStatement':
      case 'SwitchStatement':
        return this.flow.within({ conditional: true }, () => this.visitChildren(node));
      case 'TryStatement':
        return this.flow.within({ conditional: true, deferred: true }, () => this.visitChildren(node));
      case 'ArrowFunctionExpression':
      case 'FunctionExpression':
      case 'FunctionDeclaration':
      case 'CatchClause':
        return this.flow.within({ conditional: true, deferred: true }, () => this.visitFunction(node, () => UNKNOWN));
      case 'ReturnStatement':
      case 'ThrowStatement':
        this.flow.mayHaveExited ||= !this.flow.position.deferred;
        return this.visit(node.argument);
      default:
        return this.visitChildren(node);
    }
  }

  private visitChildren(node: Node): Value {
    return this.flow.inScope(() => computedFrom(...childrenOf(node).map(child => this.visit(child))));
  }

  private readonly visitBranch = (node: Node | null | undefined): Value =>
    this.flow.within({ conditional: true }, () => this.visit(node));

  private visitTest(node: Node): Value {
    if (node.type === 'BinaryExpression' && /^[<>]=?$/.test(node.operator))
      return this.visitOperands([node.left, node.right], 'checked');
    if (node.type !== 'LogicalExpression') return computedFrom(this.flow.check(this.visit(node)));
    const left = this.visitTest(node.left);
    const right = this.flow.within({ conditional: true }, () => this.visitTest(node.right));
    return computedFrom(left, right);
  }

  private visitOperands(nodes: readonly Node[], use: 'computed' | 'checked' | 'object'): Value {
    const values = nodes.map(node => this.visit(node));
    for (const { path } of values) this.uses.add(path, use);
    return computedFrom(...values);
  }

  private visitFunction(
    node: Acorn.Function | Acorn.CatchClause,
    argumentFor: (parameter: Node, position: number) => Value,
  ): Value {
    const outer = this.flow.functionScope;
    const result = this.flow.inScope(scope => {
      this.flow.functionScope = scope;
      if (node.type.startsWith('Function') && this.flow.position.deferred) scope.set('this', UNKNOWN);
      const parameters = 'params' in node ? node.params : node.param ? [node.param] : [];
      parameters.forEach((parameter, position) => this.bind(parameter, argumentFor(parameter, position), scope));
      return computedFrom(this.visit(node.body));
    });
    this.flow.functionScope = outer;
    return result;
  }

  /** Visits the `a` of `a.b`, `a?.b` or `a[b]`. */
  private visitOwner(node: Acorn.MemberExpression): Value {
    const owner = this.visit(node.object);
    this.flow.dereference(node.optional ? { ...this.flow.check(owner), hasDefault: true } : owner);
    return node.computed ? { ...owner, ...computedFrom(owner, this.visit(node.property)) } : owner;
  }

  private visitCall({ callee, arguments: nodes }: Acorn.CallExpression | Acorn.NewExpression): Value {
    const isMethod = callee.type === 'MemberExpression';
    const owner = isMethod ? this.visitOwner(callee) : this.visit(callee);
    const name = isMethod ? `${nameOf(callee.object) ?? ''}.${keyOf(callee) ?? ''}` : (nameOf(callee) ?? '');
    const args = nodes.map(node => this.visit(node));
    const isOwnMethod = isMethod && (owner.path === 'this' || callee.object.type === 'Super');
    if (isOwnMethod) this.uses.methodsCalled.add(keyOf(callee) ?? '');
    if (name === 'Object.assign' && args[0]?.path !== 'this') this.uses.copies = true;

    const { assigns } = this.flow.position;
    const takesObject = /^Object\.|^structuredClone$|^JSON\.stringify$/.test(name) || args[0]?.path === 'this';
    for (const { path, sources } of args) {
      for (const source of sources) this.uses.add(source, 'passed');
      if (path === 'this' && /^Object\.|Collection$/.test(name)) continue;
      this.uses.add(path, /^Boolean$|isArray$/.test(name) ? 'checked' : 'escaped');
      if (assigns && name !== 'Object.assign') this.uses.add(path, 'computed');
      if (assigns !== 'field' || takesObject) this.uses.add(path, 'object');
    }
    if (callee.type === 'Super') {
      const spread = nodes.findIndex(node => node.type === 'SpreadElement');
      this.read(spread < 0 ? args : args.slice(0, spread), spread >= 0);
    }
    return computedFrom(isOwnMethod ? LOCAL : owner, ...args);
  }

  private visitObject({ properties }: Acorn.ObjectExpression): Value {
    const members = new Map<string, Value>();
    const spreads: Value[] = [];
    for (const property of properties) {
      if (property.type === 'SpreadElement') spreads.push(this.flow.copy(this.visit(property.argument)));
      else members.set(keyOf(property) ?? `[${members.size}]`, this.visitAssigned(property.value));
    }
    for (const key of members.keys()) this.uses.namesRead.add(key);
    const path = spreads.findLast(each => each.path)?.path;
    const merged = spreads.length > 1 || spreads[0]?.merged;
    return { ...computedFrom(...spreads, ...members.values()), path, members, merged, hasDefault: true };
  }

  /** Visits the whole value of a variable, field or member, where the `x` of `it ?? x` is a default for `it`. */
  private visitAssigned(node: Node | null | undefined): Value {
    const value = this.visit(node);
    if (node?.type === 'LogicalExpression' && !isNullish(node.right)) this.uses.add(value.path, 'defaulted');
    return value;
  }

  private visitAssignment(node: Acorn.AssignmentExpression): Value {
    const { left, right, operator } = node;
    const isMember = left.type === 'MemberExpression';
    const isLogical = /^[?|&]{2}/.test(operator);
    const conditional = isLogical || Boolean(this.flow.position.conditional);
    if (operator !== '=') this.visitOperands([left], isLogical ? 'checked' : 'computed');
    const value = this.flow.within({ assigns: isMember ? 'field' : 'variable', conditional }, () =>
      this.visitAssigned(right),
    );
    if (!isMember) {
      this.flow.within({ conditional: conditional || operator !== '=' }, () => this.bind(left, value));
      return value;
    }
    const field = this.visitOwner(left).path === 'this' ? keyOf(left) : undefined;
    if (field !== undefined) this.uses.assignments.push({ field, value, node, conditional });
    else this.uses.add(value.path, 'escaped');
    this.uses.add(value.path, 'object');
    return value;
  }

  /** Declares the variables of a pattern in `scope`. Without a scope, it assigns to existing ones. */
  private bind(pattern: Node | null, value: Value, scope?: Scope): void {
    switch (pattern?.type) {
      case 'Identifier': {
        const owner = scope ?? this.flow.scopeOf(pattern.name);
        const old = (!scope && owner?.get(pattern.name)) || UNKNOWN;
        const kept = this.flow.position.conditional && old.path ? { ...old, hasDefault: true } : value;
        owner?.set(pattern.name, { ...kept, ...computedFrom(old, value) });
        break;
      }
      case 'AssignmentPattern': {
        this.uses.add(this.flow.check(value).path, isNullish(pattern.right) ? 'checked' : 'defaulted');
        const sources = computedFrom(value, this.visitBranch(pattern.right));
        return this.bind(pattern.left, { ...value, ...sources, hasDefault: true }, scope);
      }
      case 'ArrayPattern':
        this.flow.iterate(value);
        for (const element of pattern.elements) this.bind(element, computedFrom(value), scope);
        break;
      case 'ObjectPattern':
        this.flow.dereference(value);
        for (const each of pattern.properties) {
          if (each.type === 'RestElement') this.bind(each, this.flow.copy(value), scope);
          else this.bind(each.value, this.flow.member(value, keyOf(each)), scope);
        }
        break;
      case 'RestElement':
        return this.bind(pattern.argument, value, scope);
    }
  }
}

function isNullish(node: Node): boolean {
  if (node.type === 'UnaryExpression') return node.operator === 'void';
  return node.type === 'Literal' ? node.raw === 'null' : node.type === 'Identifier' && node.name === 'undefined';
}

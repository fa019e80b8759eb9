import type { ConstructorUses, Value } from './constructor-uses.js';

export type Scope = Map<string, Value>;

/** What encloses the node that is being read. */
interface Position {
  readonly conditional?: boolean;
  /** It is in a callback or a `try`, so what it throws may never leave the constructor. */
  readonly deferred?: boolean;
  /** It is on the right of an assignment to a field or a variable. */
  readonly assigns?: 'field' | 'variable';
}

export const UNKNOWN: Value = { sources: [] };

export function computedFrom(...values: Value[]): Value {
  return { sources: [...new Set(values.flatMap(each => each.sources))] };
}

/** The variables and conditions at one point of a constructor's code. Records what is done to a value there. */
export class ValueFlow {
  scopes: Scope[] = [];
  /** The scope that a `var` belongs to. */
  functionScope: Scope = new Map();
  position: Position = {};
  /** A `return` or `throw` came earlier, so a check before it may protect the code that follows. */
  mayHaveExited = false;

  constructor(private readonly uses: ConstructorUses) {}

  /** The result of `owner.key`, or of `owner[expression]` when there is no key. */
  member(owner: Value, key: string | undefined): Value {
    if (key !== 'length') this.uses.add(owner.path, 'object');
    if (key === undefined) this.uses.add(owner.path, 'escaped');
    const literal = key === undefined ? undefined : owner.members?.get(key);
    if (literal && !owner.path) return literal;
    if (key === undefined || !owner.path) return computedFrom(owner);
    const path = `${owner.path}.${key}`;
    const hasDefault = owner.merged || literal !== undefined;
    this.uses.add(path, 'taken');
    if (hasDefault) this.uses.add(path, 'checked');
    return { path, sources: [...owner.sources, path], hasDefault };
  }

  check(value: Value): Value {
    this.uses.add(value.path, 'checked');
    return value;
  }

  copy(value: Value): Value {
    this.uses.add(value.path, 'object', 'escaped');
    this.uses.copies = true;
    return value;
  }

  dereference(value: Value): Value {
    const { path, hasDefault } = value;
    if (path === undefined) return value;
    const { conditional, deferred } = this.position;
    const followsCheck = this.uses.has(path, 'checked') && (conditional || this.mayHaveExited);
    this.uses.add(path, 'dereferenced');
    if (!hasDefault && !deferred && !followsCheck) this.uses.add(path, 'unprotected');
    return value;
  }

  /** Under a condition, only a trial can show whether the iteration runs. */
  iterate(value: Value): Value {
    if (!this.position.conditional) return this.dereference(value);
    this.uses.add(value.path, 'passed');
    return value;
  }

  scopeOf(name: string): Scope | undefined {
    return this.scopes.findLast(scope => scope.has(name));
  }

  inScope(visit: (scope: Scope) => Value): Value {
    const scope: Scope = new Map();
    this.scopes.push(scope);
    const result = visit(scope);
    this.scopes.pop();
    return result;
  }

  within<T>(change: Position, visit: () => T): T {
    const outer = this.position;
    this.position = { ...outer, ...change };
    const result = visit();
    this.position = outer;
    return result;
  }
}

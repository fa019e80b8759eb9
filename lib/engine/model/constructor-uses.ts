import type * as Acorn from 'acorn';

/** Names an argument or a member: `nick`, `props.nick` or `this.nick`. */
export type Path = string;

/** The path of a parameter that is destructured, and so has no name. */
export const DESTRUCTURED: Path = '{}';

export type Use =
  /** Takes it as a member of another value: `props.it`, `{ it } = props`. */
  | 'taken'
  /** Tests whether it is there: `if (it)`, `it?.x`, `it === undefined`, or a default. */
  | 'checked'
  /** Has a value other than null for when it is missing: `it = 1`, `it ?? 1`. */
  | 'defaulted'
  /** Reads a member of it or iterates over it: `it.x`, `[x] = it`. */
  | 'dereferenced'
  /** Dereferences it where no check protects it, so `undefined` throws. */
  | 'unprotected'
  /** Computes a value from it: `${it}`, `it * 2`, `x = hash(it)`. */
  | 'computed'
  /** Passes it, or a value made from it, to code that may need it: `f(it)`, `f(it.x)`. */
  | 'passed'
  /** Treats it as an object that may have attributes: `it.x`, `{ ...it }`, `this.x = it`, `init(it)`. */
  | 'object'
  /** Gives it whole to code that may read any of its members: `{ ...it }`, `init(it)`. */
  | 'escaped';

/** What is known of the result of an expression. */
export interface Value {
  /** The argument or member that it is. Absent if it is computed. */
  readonly path?: Path;
  /** The arguments, fields and local variables that it may depend on. */
  readonly sources: readonly Path[];
  /** A default takes its place when it is missing. */
  readonly hasDefault?: boolean;
  /** It is an object literal that merges `path` with other members, which may serve as defaults. */
  readonly merged?: boolean;
  /** The members of an object literal. */
  readonly members?: ReadonlyMap<string, Value>;
}

export interface FieldAssignment {
  readonly field: string;
  readonly value: Value;
  readonly node: Acorn.AssignmentExpression;
  readonly conditional: boolean;
}

/** What a constructor, and those that it extends, do with each argument and field. */
export class ConstructorUses {
  readonly assignments: FieldAssignment[] = [];
  readonly methodsCalled = new Set<string>();
  /** The names of the arguments and members that the code reads. Destructuring alone does not count. */
  readonly namesRead = new Set<string>();
  /** The code copies an object, with a spread or `Object.assign`. */
  copies = false;
  private readonly uses = new Map<Path, Set<Use>>();

  add(path: Path | undefined, ...uses: Use[]): void {
    if (path !== undefined) this.uses.set(path, new Set([...(this.uses.get(path) ?? []), ...uses]));
  }

  has(path: Path, use: Use): boolean {
    return this.uses.get(path)?.has(use) ?? false;
  }

  /** The keys of the direct members of `path` that have this use. */
  membersOf(path: Path, use: Use): string[] {
    const members = [...this.uses.keys()].filter(each => each.startsWith(`${path}.`) && this.has(each, use));
    return members.map(each => each.slice(path.length + 1)).filter(key => !key.includes('.'));
  }
}

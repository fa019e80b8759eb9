import { remember, type Class, type Data } from '../../support/values.js';

/** The dummy arguments of one call of a constructor. */
export interface TrialArguments {
  /** The value of every argument that `except` does not name. */
  readonly all: unknown;
  readonly except?: ReadonlyMap<string, unknown>;
  /** The keys that a copy of the props object gets. Any other key can only be read by name. */
  readonly listed?: readonly string[];
  /** Makes a second call with the same arguments, to reveal random values and dates. */
  readonly again?: boolean;
}

export interface Outcome {
  /** Absent if the constructor threw. */
  readonly instance: Data | undefined;
  /** The keys that the constructor read from its props object. */
  readonly read: ReadonlySet<string>;
}

/** Stands in the list of a constructor's parameters for its props object. */
export const PROPS = Symbol('props');

/** Calls a constructor on dummy arguments, and remembers the outcome of each distinct call. */
export class TrialTable {
  private readonly outcomes = new Map<string, Outcome>();
  private readonly ids = new Map<unknown, number>();

  constructor(
    private readonly target: Class,
    /** The key that each parameter takes. */
    private readonly parameters: readonly (string | typeof PROPS)[],
  ) {}

  outcome(args: TrialArguments): Outcome {
    const { all, except = [], listed = [], again = false } = args;
    const id = (value: unknown): number => remember(this.ids, value, () => this.ids.size);
    const differing = [...except].flatMap(([key, value]) => (value === all ? [] : `${key}=${id(value)}`)).sort();
    const shown = listed.filter(key => valueOf(args, key) !== undefined);
    const values = this.parameters.map(key => (key === PROPS ? [id(all), differing, shown] : id(valueOf(args, key))));
    return remember(this.outcomes, JSON.stringify([values, again]), () => this.call(args));
  }

  /** Bypasses the table, for a caller that needs an instance of its own. */
  call(args: TrialArguments): Outcome {
    const read = new Set<string>();
    const props = (): Data => {
      const shown = args.listed?.filter(key => valueOf(args, key) !== undefined) ?? [];
      return new Proxy(Object.fromEntries(shown.map(key => [key, undefined])), {
        get: (_, key) => (typeof key === 'string' ? (read.add(key), valueOf(args, key)) : args.all),
      });
    };
    const values = this.parameters.map(key => (key === PROPS ? props() : valueOf(args, key)));
    return { instance: attempt(() => new this.target(...values)), read };
  }
}

function valueOf({ all, except }: TrialArguments, key: string): unknown {
  return except?.has(key) ? except.get(key) : all;
}

/** The instance that `construct` makes, or nothing if the constructor rejects its dummy arguments. */
export function attempt(construct: () => unknown): Data | undefined {
  try {
    return construct() as Data;
  } catch {
    return undefined;
  }
}

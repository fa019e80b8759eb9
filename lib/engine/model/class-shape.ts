import { constructorParameters, methodParameters, type Parameter } from '../../support/signature.js';
import { findDescriptor, remember, type Class, type Data } from '../../support/values.js';

interface Sample {
  readonly instance: Data;
  /** Keys that the constructor read from its props object. */
  readonly read: ReadonlySet<string | symbol>;
}

const PROPS_NAME = /^_?(props|data|attrs|attributes|params|options|init|input|fields|values)$/;

/** What can be learned about a class by looking at it. */
export class ClassShape {
  private knownParameters: readonly Parameter[] | undefined;
  private readonly methods = new Map<string, readonly Parameter[]>();
  private knownSample: Sample | undefined;

  constructor(
    readonly target: Class,
    private readonly isProperty: (key: string) => boolean = () => false,
  ) {}

  parameters(method?: string): readonly Parameter[] {
    if (method === undefined) return (this.knownParameters ??= constructorParameters(this.target));
    return remember(this.methods, method, () => methodParameters(Reflect.get(this.target, method) as object));
  }

  /** The attribute that a parameter takes. Compilers rename `author` to `author2` when it shadows another name. */
  keyFor({ name }: Parameter, isAttribute: (key: string) => boolean = () => false): string | undefined {
    if (name === undefined) return undefined;
    const known = (key: string): boolean => isAttribute(key) || this.isProperty(key);
    return known(name) ? name : [name.replace(/^_/, ''), name.replace(/\$?\d+$/, '')].find(known);
  }

  /** Whether a parameter that matches no attribute stands for all of them. */
  isPropsObject(parameter: Parameter, all: readonly Parameter[]): boolean {
    return parameter.name === undefined || PROPS_NAME.test(parameter.name) || (all.length === 1 && !parameter.stored);
  }

  takesByName(key: string): boolean {
    return this.parameters().some(parameter => this.keyFor(parameter, name => name === key) === key);
  }

  /** Whether the class has a field, setter or constructor argument of this name. */
  accepts(key: string): boolean {
    if (key in Object.prototype) return false;
    if (this.takesByName(key) || findDescriptor(this.target.prototype as object, key)?.set) return true;
    return Object.hasOwn(this.sample.instance, key) || this.sample.read.has(key);
  }

  /** Whether a new instance has a value for `key` without being given one. */
  initializes(key: string, field = key): boolean {
    const value = readQuietly(this.sample.instance, field);
    if (value === undefined || value === null) return false;
    if (!this.sample.read.has(key) && !this.takesByName(key)) return true;
    // The constructor worked on a missing argument: only a clean primitive can be a default.
    return typeof value !== 'object' && !/undefined|NaN/i.test(String(value));
  }

  /** A new instance made without attributes, or nothing if the constructor insists on them. */
  blank(read = new Set<string | symbol>()): Data | undefined {
    const parameters = this.parameters();
    if (parameters.length === 0) return constructQuietly(() => new this.target());
    const argumentsOf = (value: unknown): unknown[] =>
      parameters.map(parameter => {
        if (this.keyFor(parameter) !== undefined || !this.isPropsObject(parameter, parameters)) return value;
        return new Proxy({}, { get: (_, key) => (read.add(key), value) });
      });
    return (
      constructQuietly(() => new this.target(...argumentsOf(undefined))) ??
      constructQuietly(() => new this.target(...argumentsOf('undefined')))
    );
  }

  private get sample(): Sample {
    if (this.knownSample) return this.knownSample;
    const read = new Set<string | symbol>();
    return (this.knownSample = { instance: this.blank(read) ?? {}, read });
  }
}

function constructQuietly(construct: () => object): Data | undefined {
  try {
    return construct() as Data;
  } catch {
    return undefined;
  }
}

/** A getter may depend on values that a half-made instance lacks. */
export function readQuietly(object: object, key: string): unknown {
  try {
    return (object as Data)[key];
  } catch {
    return undefined;
  }
}

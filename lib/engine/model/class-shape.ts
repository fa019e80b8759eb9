import { constructorParameters, constructorSource, methodParameters, type Parameter } from '../../support/signature.js';
import { findDescriptor, isObject, remember, type Class, type Data } from '../../support/values.js';
import { ArgumentStudy } from './argument-study.js';
import { ConstructorCode, type Input } from './constructor-code.js';
import { ANYTHING, isCoerced, readQuietly } from './trials.js';

export { readQuietly };

interface Sample {
  readonly instance: Data;
  /** Keys that the constructor read from its props object. */
  readonly read: ReadonlySet<string | symbol>;
}

const PROPS_NAME = /^_?(props|data|attrs|attributes|params|options|init|input|fields|values)$/;

/**
 * What can be learned about a class by looking at it. That includes trying its constructor on stand-in arguments,
 * to see which fields it sets. No value that depends on those leaves this class.
 */
export class ClassShape {
  private knownParameters: readonly Parameter[] | undefined;
  private readonly methods = new Map<string, readonly Parameter[]>();
  private knownSample: Sample | undefined;
  private knownCode: ConstructorCode | undefined;
  private knownInputs: ReadonlyMap<string, Input> | undefined;
  private readonly derived = new Map<string, boolean>();
  private readonly ignored = new Map<string, boolean>();
  private readonly wrapped = new Map<string, boolean>();
  private readonly fromValue = new Map<string, boolean>();
  private readonly valueParameters = new Map<string, boolean>();

  constructor(
    readonly target: Class,
    private readonly isProperty: (key: string) => boolean = () => false,
  ) {}

  parameters(method?: string): readonly Parameter[] {
    if (method === undefined) return (this.knownParameters ??= constructorParameters(this.target));
    return remember(this.methods, method, () => methodParameters(Reflect.get(this.target, method) as object));
  }

  /** The attribute that a parameter takes. Compilers rename `author` to `author2` when it shadows another name. */
  keyFor({ name, storedAs }: Parameter, isAttribute: (key: string) => boolean = () => false): string | undefined {
    if (name === undefined) return undefined;
    const known = (key: string): boolean => isAttribute(key) || this.isProperty(key);
    if (known(name)) return name;
    const renamed = [name.replace(/^_/, ''), name.replace(/\$?\d+$/, '')].find(known);
    return renamed ?? (storedAs && !PROPS_NAME.test(name) && this.isProperty(storedAs) ? storedAs : undefined);
  }

  /** Whether a parameter that matches no attribute stands for all of them. */
  isPropsObject({ name, stored, alone }: Parameter, all: readonly Parameter[]): boolean {
    if (name === undefined || PROPS_NAME.test(name)) return true;
    if ((all.length > 1 && !alone) || stored) return false;
    return (
      all !== this.parameters() ||
      !remember(
        this.valueParameters,
        name,
        () =>
          this.code.treatsAsValue(name) ||
          isCoerced(value => this.attempt(all.map(each => (each.name === name ? value : 'a')))),
      )
    );
  }

  /** What the constructor asks for, by key. */
  get inputs(): ReadonlyMap<string, Input> {
    return (this.knownInputs ??= this.parameters().length > 0 ? this.study.inputs() : new Map());
  }

  /** Whether the constructor is handed `key`, and leaves something under it that owes nothing to that value. */
  ignores(key: string): boolean {
    return remember(this.ignored, key, () => this.study.ignores(key));
  }

  /** Whether the constructor makes the `type` under `key` itself, out of a plain value that it takes by that name. */
  wraps(key: string, type: Class): boolean {
    return remember(this.wrapped, key, () => this.study.wraps(key, type));
  }

  /** Whether it can do so, though it may also take a finished one. */
  makesFromValue(key: string, type: Class): boolean {
    return this.wraps(key, type) || remember(this.fromValue, key, () => this.study.makesFromValue(key, type));
  }

  /** Whether the constructor reads a member of what it has put under `key`. */
  readsInto(key: string): boolean {
    return this.code.fieldsReadInto.has(key);
  }

  takesByName(key: string): boolean {
    return this.parameters().some(parameter => this.keyFor(parameter, name => name === key) === key);
  }

  /** Whether the constructor takes `key`, by name or from its props object. */
  takes(key: string): boolean {
    return this.parameters().length > 0 && (this.inputs.has(key) || this.takesByName(key) || this.sample.read.has(key));
  }

  /** Whether the class has a field, setter or constructor argument of this name. */
  accepts(key: string): boolean {
    if (key in Object.prototype) return false;
    if (this.takes(key) || findDescriptor(this.target.prototype as object, key)?.set) return true;
    return Object.hasOwn(this.sample.instance, key);
  }

  /** Whether the constructor works `key` out when it is not given, from other arguments or in a way that is not known. */
  derives(key: string, field = key): boolean {
    if (this.parameters().length === 0) return false;
    return remember(this.derived, key, () => {
      if (this.takes(key)) return this.inputs.get(key)?.defaulted === true && this.defaultOf(key, field) === undefined;
      const variables = this.parameters().flatMap(({ name, keys = [] }) => name ?? keys);
      if ([key, field, `_${key}`].some(name => this.code.derives(name, variables))) return true;
      // A method that the constructor calls may set it too.
      const [one, other, again] = ['a', 'b', 'a'].map(text => readQuietly(this.tryOn(() => text) ?? {}, field));
      return !isObject(one) && Object.is(one, again) && !Object.is(one, other);
    });
  }

  /** Whether a new instance has a value for `key` that depends on no argument. */
  initializes(key: string, field = key): boolean {
    return (this.initial(key, field) ?? null) !== null;
  }

  /** That value, made anew. */
  initial(key: string, field = key, fresh = false): unknown {
    if (this.derives(key, field)) return undefined;
    if (!this.takes(key)) return readQuietly(fresh ? (this.probe() ?? {}) : this.sample.instance, field);
    return this.defaultOf(key, field);
  }

  /** Whether `value` is what the constructor leaves under `key` only for want of its arguments. */
  isAccident(value: unknown, key: string, field = key): boolean {
    if (!(this.takes(key) || this.derives(key, field)) || this.initializes(key, field)) return false;
    return Object.is(readQuietly(this.attempt([]) ?? {}, field), value);
  }

  /** A new instance, if the constructor takes no arguments. */
  blank(): Data | undefined {
    return this.parameters().length === 0 ? this.probe() : undefined;
  }

  private get study(): ArgumentStudy {
    return new ArgumentStudy(this, this.code);
  }

  private get code(): ConstructorCode {
    return (this.knownCode ??= new ConstructorCode(constructorSource(this.target)));
  }

  /** The constant that the constructor uses when it is not given an argument. */
  private defaultOf(key: string, field: string): unknown {
    if (!this.inputs.get(key)?.optional) return undefined;
    const [one, other] = ['a', 'b'].map(text =>
      readQuietly(this.tryOn(each => (each === key ? undefined : text)) ?? {}, field),
    );
    return isObject(one) || one !== other || /undefined|NaN/.test(String(one)) ? undefined : one;
  }

  private probe(read?: Set<string | symbol>): Data | undefined {
    if (this.parameters().length === 0) return this.tryOn(() => undefined);
    const standIn = (key: unknown): unknown => (this.inputs.get(String(key))?.dereferenced ? ANYTHING : 'a');
    return this.tryOn(() => undefined, read) ?? this.tryOn(() => 'a', read) ?? this.tryOn(standIn, read);
  }

  /** Calls the constructor on stand-ins. A props object has every key, but shows only the `listed` ones to a copy. */
  tryOn(
    valueOf: (key: unknown) => unknown,
    read?: Set<string | symbol>,
    listed: readonly string[] = [],
  ): Data | undefined {
    const shown = listed.filter(key => valueOf(key) !== undefined).map(key => [key, undefined] as const);
    return this.attempt(
      this.parameters().map((parameter, _, all) => {
        const key = this.keyFor(parameter);
        if (key !== undefined || !this.isPropsObject(parameter, all)) return valueOf(key ?? parameter.name);
        return new Proxy(Object.fromEntries(shown), { get: (_, member) => (read?.add(member), valueOf(member)) });
      }),
    );
  }

  private attempt(args: readonly unknown[]): Data | undefined {
    try {
      return new this.target(...args) as Data;
    } catch {
      return undefined; // The constructor insists on real arguments.
    }
  }

  private get sample(): Sample {
    if (this.knownSample) return this.knownSample;
    const read = new Set<string | symbol>();
    return (this.knownSample = { instance: this.probe(read) ?? {}, read });
  }
}

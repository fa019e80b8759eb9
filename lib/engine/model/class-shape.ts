import { constructorParameters, parametersOf, type Parameter } from '../../support/signature.js';
import { findDescriptor, isObject, lazily, remember, type Class, type Data } from '../../support/values.js';
import { ArgumentStudy } from './argument-study.js';
import { ConstructorCode, type Input } from './constructor-code.js';
import { ANYTHING, attempt, readQuietly, spyOn, TrialTable, type Outcome, type TrialArguments } from './trials.js';

const PROPS_NAME = /^_?(props|data|attrs|attributes|params|options|init|input|fields|values)$/;

/**
 * Which arguments a class's constructor takes and which fields it sets, learned from its source and from calls on
 * dummy arguments. No value that depends on a dummy argument leaves this class.
 */
export class ClassShape {
  private knownInputs: ReadonlyMap<string, Input> | undefined;
  private knownParameters: readonly Parameter[] | undefined;
  private readonly methods = new Map<string, readonly Parameter[]>();
  private readonly answers = new Map<string, Map<string, boolean>>();
  private readonly code = lazily(() => new ConstructorCode(this.target));
  private readonly study = lazily(() => new ArgumentStudy(this, this.code()));
  private readonly trials = lazily(() => new TrialTable(this.target, this.parameterKeys()));
  private readonly withoutArguments = lazily(() => attempt(() => new this.target()));
  private readonly sample = lazily(() => this.findSample());

  constructor(
    readonly target: Class,
    readonly isProperty: (key: string) => boolean = () => false,
  ) {}

  parameters(method?: string): readonly Parameter[] {
    if (method === undefined) return (this.knownParameters ??= constructorParameters(this.target));
    return remember(this.methods, method, () => parametersOf(Reflect.get(this.target, method) as object));
  }

  /** The attribute that a parameter takes. Compilers rename `author` to `author2` when it shadows another name. */
  keyFor({ name, storedAs }: Parameter, isAttribute: (key: string) => boolean = () => false): string | undefined {
    if (name === undefined) return undefined;
    const known = (key: string): boolean => isAttribute(key) || this.isProperty(key);
    if (known(name)) return name;
    const renamed = [name.replace(/^_/, ''), name.replace(/\$?\d+$/, '')].find(known);
    return renamed ?? (storedAs && !PROPS_NAME.test(name) && this.isProperty(storedAs) ? storedAs : undefined);
  }

  /** Whether a parameter that matches no attribute is a props object, which gets all attributes. */
  isPropsObject({ name, stored, alone }: Parameter, all: readonly Parameter[]): boolean {
    if (name === undefined || PROPS_NAME.test(name)) return true;
    if ((all.length > 1 && !alone) || stored) return false;
    if (all !== this.parameters()) return true;
    return this.answer('isProps', name, () => {
      const argsWith = (value: unknown): unknown[] => all.map(each => (each.name === name ? value : 'a'));
      if (this.code().treatsAsValue(name)) return false;
      // A single value is turned into text or a number, and none of its members is read.
      const { read } = spyOn(value => attempt(() => new this.target(...argsWith(value))));
      return read.size !== 1 || !read.has(Symbol.toPrimitive);
    });
  }

  /** What the constructor asks for, by key. */
  get inputs(): ReadonlyMap<string, Input> {
    return (this.knownInputs ??= this.parameters().length > 0 ? this.study().inputs() : new Map());
  }

  /** The key that each parameter of the constructor takes. A props object has none. */
  parameterKeys(): (string | undefined)[] {
    const all = this.parameters();
    return all.map(each => this.keyFor(each) ?? (this.isPropsObject(each, all) ? undefined : each.name));
  }

  /** Calls the constructor on dummy arguments. */
  tryOn(args: TrialArguments, fresh?: boolean): Outcome {
    return this.trials().outcome(args, fresh);
  }

  /** Whether the field `key` ends up the same whatever argument the constructor gets for it. */
  ignores(key: string): boolean {
    return this.answer('ignores', key, () => this.study().ignores(key));
  }

  /** Whether the constructor always makes the `type` under `key` itself, from a plain argument of that name. */
  wraps(key: string, type: Class): boolean {
    return this.answer('wraps', key, () => this.study().wraps(key, type));
  }

  /** Whether the constructor can make the `type` under `key` from a plain argument. It may also accept an instance. */
  makesFromValue(key: string, type: Class): boolean {
    return this.wraps(key, type) || this.answer('makesFromValue', key, () => this.study().makesFromValue(key, type));
  }

  /** Whether the constructor reads a member of the field `key`, as in `this.org.slug`. */
  readsInto(key: string): boolean {
    return this.code().fieldsReadInto.has(key);
  }

  takesByName(key: string): boolean {
    return this.parameters().some(parameter => this.keyFor(parameter, name => name === key) === key);
  }

  /** Whether the constructor takes `key`, by name or from its props object. */
  takes(key: string): boolean {
    return (
      this.parameters().length > 0 && (this.inputs.has(key) || this.takesByName(key) || this.sample().read.has(key))
    );
  }

  /** Whether the class has a field, setter or constructor argument of this name. */
  accepts(key: string): boolean {
    if (key in Object.prototype) return false;
    if (this.takes(key) || findDescriptor(this.target.prototype as object, key)?.set) return true;
    return Object.hasOwn(this.sample().instance ?? {}, key);
  }

  /** Whether the constructor computes `key` when it is not given, from other arguments or by unknown means. */
  derives(key: string, field = key): boolean {
    if (this.parameters().length === 0) return false;
    return this.answer('derives', key, () => {
      if (this.takes(key)) return this.inputs.get(key)?.defaulted === true && this.defaultOf(key, field) === undefined;
      if ([key, field, `_${key}`].some(name => this.code().derives(name))) return true;
      // A method that the constructor calls may set the field too.
      const [one, other] = ['a', 'b'].map(all => this.fieldAfter({ all }, field));
      return (
        !isObject(one) && !Object.is(one, other) && Object.is(one, this.fieldAfter({ all: 'a', again: true }, field))
      );
    });
  }

  /** Whether a new instance has a value for `key` that depends on no argument. */
  initializes(key: string, field = key): boolean {
    return (this.initial(key, field) ?? null) !== null;
  }

  /** The value that a new instance has for `key`, if it depends on no argument. With `fresh`, it is not shared. */
  initial(key: string, field = key, fresh = false): unknown {
    if (this.derives(key, field)) return undefined;
    return this.takes(key) ? this.defaultOf(key, field) : this.fieldAfter(this.sample().args, field, fresh);
  }

  /** Whether `value` is under `key` only because the constructor was called without arguments. */
  isAccident(value: unknown, key: string, field = key): boolean {
    if (!(this.takes(key) || this.derives(key, field)) || this.initializes(key, field)) return false;
    return Object.is(readQuietly(this.withoutArguments() ?? {}, field), value);
  }

  /** A new instance, if the constructor takes no arguments. */
  blank(): Data | undefined {
    return this.parameters().length === 0 ? attempt(() => new this.target()) : undefined;
  }

  /** The constant that the constructor uses when it is not given an argument. */
  private defaultOf(key: string, field: string): unknown {
    if (!this.inputs.get(key)?.optional) return undefined;
    const [one, other] = ['a', 'b'].map(all => this.fieldAfter({ all, except: new Map([[key, undefined]]) }, field));
    return isObject(one) || one !== other || /undefined|NaN/.test(String(one)) ? undefined : one;
  }

  private fieldAfter(args: TrialArguments, field: string, fresh?: boolean): unknown {
    return readQuietly(this.tryOn(args, fresh).instance ?? {}, field);
  }

  /** The first dummy arguments that the constructor accepts, with the instance and all keys read on the way. */
  private findSample(): Outcome & { readonly args: TrialArguments } {
    const objects = [...this.inputs.values()].filter(each => each.dereferenced);
    const last = { all: 'a', except: new Map(objects.map(({ key }) => [key, ANYTHING])) };
    const read = new Set<string>();
    for (const args of [{ all: undefined }, { all: 'a' }, last]) {
      const outcome = this.tryOn(args);
      for (const key of outcome.read) read.add(key);
      if (outcome.instance) return { args, read, instance: outcome.instance };
    }
    return { args: last, read, instance: undefined };
  }

  private answer(question: string, key: string, find: () => boolean): boolean {
    const answers = remember(this.answers, question, () => new Map<string, boolean>());
    return remember(answers, key, find);
  }
}

import { findDescriptor, lazily, remember, show, type Class } from '../../support/values.js';
import type { ClassShape } from './class-shape.js';
import type { ConstructorCode, Input } from './constructor-code.js';
import { ANYTHING, holds, readQuietly, spyOn, STAND_INS, withTrials, type Trial } from './trials.js';

/** Finds out what a constructor does with each argument, from its source and by calling it on dummy arguments. */
export class ArgumentStudy {
  /** The inputs that the source names. */
  private readonly named: ReadonlyMap<string, Input>;
  private readonly takesProps: boolean;
  private readonly trials = new Map<string, Trial>();

  constructor(
    private readonly shape: ClassShape,
    private readonly code: ConstructorCode,
  ) {
    const keys = shape.parameterKeys();
    const inputs = shape
      .parameters()
      .flatMap(({ name }, i) => (keys[i] ? code.input(keys[i], name) : code.members(name)));
    this.takesProps = keys.includes(undefined);
    this.named = new Map(inputs.map(input => [input.key, input]));
  }

  inputs(): Map<string, Input> {
    const named = [...this.named.values()].map(input => this.tried(input));
    const unnamed = this.unnamedKeys().map(key => this.tried(this.code.input(key)));
    return new Map([...named, ...unnamed.filter(each => each.needed)].map(each => [each.key, each]));
  }

  ignores(key: string): boolean {
    const { code, shape } = this;
    const isRead = !this.named.has(key) && this.keysRead().includes(key);
    const isInMethod = [...code.methodsCalled].some(name => String(this.member(name)?.value).includes(key));
    if (!code.setsConstant(key) && (isRead || code.looksAt(key) || isInMethod)) return false;
    const trial = this.trialOf(key);
    const made = [trial('a'), trial('a', true), ...['b', 0, 1, true, false].map(value => trial(value))];
    if (!made[0]) return !made.some(Boolean) && code.setsConstant(key) && !shape.takesByName(key);
    const [first, again, ...others] = made.flatMap(instance => (instance ? [readQuietly(instance, key)] : []));
    if (Object.is(first, again)) return others.every(value => Object.is(value, first));
    // A date or a random value differs each time, so the constructor must not have read or stored the argument.
    const { spy, read, instance } = spyOn(trial);
    return instance !== undefined && read.size === 0 && !holds(readQuietly(instance, key), spy);
  }

  /** Whether a `type` given as the argument is used as a plain value to make another `type`. */
  wraps(key: string, type: Class): boolean {
    const { spy, read, instance } = spyOn(this.trialOf(key), type.prototype as object);
    const textual = [...read].filter(name => name in String.prototype && !(name in Object.prototype));
    const isText = read.has(Symbol.toPrimitive) || textual.some(name => name !== 'length');
    if (!instance) return isText && this.isPassedOn(key);
    const field = readQuietly(instance, key);
    return field !== spy && field instanceof type && (isText || holds(field, spy));
  }

  makesFromValue(key: string, type: Class): boolean {
    const trial = this.trialOf(key);
    const [one, other] = [trial('a'), trial('b')].map(instance => instance && readQuietly(instance, key));
    if (one === undefined) return this.isPassedOn(key) && !trial('a');
    return one instanceof type && show(one) !== show(other);
  }

  /** Adds what only a trial shows: the work of setters, methods and functions. */
  private tried(input: Input): Input {
    const { key, feeds, onlyStored, passedOn } = input;
    const { code, shape } = this;
    if (input.dereferenced) return input;
    if (onlyStored && !feeds.some(field => code.fieldsRead.has(field) || this.member(field)?.set)) return input;
    const trial = this.trialOf(key);
    const isReadBack = [key, ...feeds].some(field => code.fieldsReadInto.has(field));
    const mayThrow = this.named.has(key) ? shape.isProperty(key) && (isReadBack || passedOn) : isReadBack;
    const throwsWithout = mayThrow && !trial(undefined) && trial('a') !== undefined;
    return throwsWithout ? { ...input, needed: true } : withTrials(input, trial);
  }

  private isPassedOn(key: string): boolean {
    return this.named.get(key)?.passedOn === true && !this.code.keepsWhole(key);
  }

  /** The members of a props object that other code may read, from it or from its copy on the instance. */
  private unnamedKeys(): string[] {
    return [...new Set([...this.keysRead(), ...this.fieldsRead()])].filter(key => !this.named.has(key));
  }

  private keysRead(): string[] {
    if (!this.takesProps) return [];
    return [undefined, 'a', ANYTHING].flatMap(all => [...this.shape.tryOn({ all }).read]);
  }

  /** The fields that the class reads, and that a copy of the props object may have set. */
  private fieldsRead(): string[] {
    if (!this.takesProps) return [];
    return [...this.code.fieldsRead].filter(key => !this.member(key) || this.member(key)?.set);
  }

  private member(key: string): TypedPropertyDescriptor<unknown> | undefined {
    return findDescriptor(this.shape.target.prototype as object, key);
  }

  /** Varies one argument, while the others get the first stand-in that the constructor accepts. */
  private trialOf(key: string): Trial {
    return remember(this.trials, key, () => {
      const dereferenced = [...this.named.values()].filter(each => each.dereferenced).map(each => each.key);
      const objects = new Map([...this.code.fieldsReadInto, ...dereferenced].map(each => [each, ANYTHING]));
      const candidates = [[key], [key, ...this.fieldsRead()]].flatMap(listed =>
        STAND_INS.map(all => {
          const trial: Trial = (value, again) =>
            this.shape.tryOn({ all, except: new Map([...objects, [key, value]]), listed, again }).instance;
          // The first call is the same for every key, so the table usually has it already.
          return { trial, works: () => trial(objects.get(key) ?? all) ?? trial('a') ?? trial(undefined) };
        }),
      );
      const chosen = lazily(() => candidates.find(each => each.works()) ?? candidates[0]);
      return (value, again) => chosen()?.trial(value, again);
    });
  }
}

import { classSource } from '../../support/signature.js';
import { findDescriptor, show, type Class } from '../../support/values.js';
import type { ClassShape } from './class-shape.js';
import type { ConstructorCode, Input } from './constructor-code.js';
import { ANYTHING, isUnaffected, isWrapped, readQuietly, withTrials, type Trial } from './trials.js';

/** Plain values for the other arguments of a trial. A constructor that checks them may accept one of these. */
const STAND_INS = ['1', 'a', 'someone.1A@example.com', 1, 'https://example.com/', ANYTHING];

/** Finds out what a constructor does with each argument, from its source and by trying it. */
export class ArgumentStudy {
  private readonly named: readonly Input[];
  private readonly takesProps: boolean;

  constructor(
    private readonly shape: ClassShape,
    private readonly code: ConstructorCode,
  ) {
    const all = shape.parameters();
    const props = all.filter(each => shape.keyFor(each) === undefined && shape.isPropsObject(each, all));
    this.takesProps = props.length > 0;
    this.named = all.flatMap(each =>
      props.includes(each) ? code.members(each) : code.variable(each.name ?? '', shape.keyFor(each)),
    );
  }

  inputs(): Map<string, Input> {
    const tried = (input: Input): Input => withTrials(input, this.trialOf(input.key));
    const unnamed = this.unnamedKeys().map(key => tried({ ...this.code.unseen(key), needed: this.failsWithout(key) }));
    return new Map([...this.named.map(tried), ...unnamed.filter(each => each.needed)].map(each => [each.key, each]));
  }

  ignores(key: string): boolean {
    const { code, shape } = this;
    const isRead = this.named.some(each => each.key === key) ? false : this.keysRead().has(key);
    const isLookedAt = isRead || code.looksAt(key) || this.calledMethods().some(source => source.includes(key));
    return (
      (code.setsConstant(key) || !isLookedAt) &&
      (isUnaffected(key, this.trialOf(key)) ?? (code.setsConstant(key) && !shape.takesByName(key)))
    );
  }

  wraps(key: string, type: Class): boolean {
    return isWrapped(key, type, this.trialOf(key)) ?? this.isPassedOn(key);
  }

  makesFromValue(key: string, type: Class): boolean {
    const trial = this.trialOf(key);
    const [one, other] = ['a', 'b'].map(trial).map(instance => instance && readQuietly(instance, key));
    if (one === undefined) return this.isPassedOn(key) && !trial('a');
    return one instanceof type && show(one) !== show(other);
  }

  private isPassedOn(key: string): boolean {
    return this.named.some(each => each.key === key && each.passedOn) && !this.code.keepsWhole(key);
  }

  /** The members of a props object that other code may read, from it or from the copy on the instance. */
  private unnamedKeys(): string[] {
    if (!this.takesProps) return [];
    const keys = new Set([...this.keysRead(), ...this.fieldsRead()]);
    return [...keys].filter(key => !this.named.some(each => each.key === key));
  }

  private failsWithout(key: string): boolean {
    const trial = this.trialOf(key);
    return this.code.fieldsReadInto.has(key) && !trial(undefined) && trial('a') !== undefined;
  }

  private keysRead(): Set<string> {
    const read = new Set<string | symbol>();
    for (const value of [undefined, 'a', ANYTHING]) this.shape.tryOn(() => value, read);
    return new Set([...read].filter(key => typeof key === 'string'));
  }

  private fieldsRead(): string[] {
    if (!this.takesProps) return [];
    const fields = classSource(this.shape.target).match(/(?<=\bthis\.)[\w$]+(?![\w$(]|\s*=(?!=))/g) ?? [];
    return [...new Set(fields)].filter(key => {
      const member = findDescriptor(this.shape.target.prototype as object, key);
      return member === undefined || member.set !== undefined;
    });
  }

  private calledMethods(): string[] {
    const prototype = this.shape.target.prototype as object;
    return this.code.methodsCalled.map(name => String(findDescriptor(prototype, name)?.value));
  }

  /** Varies one argument, among stand-ins for the others that the constructor accepts. */
  private trialOf(key: string): Trial {
    const { shape, named, code } = this;
    const isReadInto = (other: unknown): boolean =>
      code.fieldsReadInto.has(String(other)) || named.some(each => each.key === other && each.dereferenced);
    const trials = [[key], [key, ...this.fieldsRead()]].flatMap(listed =>
      STAND_INS.map(
        (standIn): Trial =>
          value =>
            shape.tryOn(each => (each === key ? value : isReadInto(each) ? ANYTHING : standIn), undefined, listed),
      ),
    );
    let chosen: Trial | undefined;
    return value => (chosen ??= trials.find(trial => trial('a') ?? trial(undefined)) ?? trials[0])?.(value);
  }
}

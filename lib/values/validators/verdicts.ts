import { errors } from '../../errors.js';
import { isObject, messageOf, show, type Data } from '../../support/values.js';
import { showRule, type PropertyRules, type Rule } from './class-rules.js';
import { mayHang, stoppable } from './backtracking.js';
import { demandsOf, isSelfContained } from './decorator-demands.js';
import { unlessCircular } from '../circular.js';

/** Errors that came from reading a sibling attribute. The validator that they pass through is not their cause. */
const fromSiblings = new WeakSet<object>();

/** The unfinished object as a validator sees it, with `value` in the property. */
export function objectFor({ target, key }: PropertyRules, siblings: Data, value: unknown): object {
  return new Proxy(Object.create(target.prototype as object) as object, {
    get(blank, name): unknown {
      if (name === key) return value;
      return typeof name === 'symbol' || name in Object.prototype
        ? Reflect.get(blank, name)
        : siblingOf(siblings, name);
    },
  });
}

export function siblingOf(siblings: Data, key: string): unknown {
  try {
    return unlessCircular(() => siblings[key]);
  } catch (error) {
    if (isObject(error)) fromSiblings.add(error);
    throw error;
  }
}

const textsIn = (value: unknown): string[] => [value].flat().filter(each => typeof each === 'string');

/** Runs a user's validator or transform, and names it in the error if it throws. */
function callUserCode<T>({ target, key }: PropertyRules, rule: Rule | undefined, value: unknown, call: () => T): T {
  const culprit = (): string => `The ${rule ? `rule ${showRule(rule)}` : 'Transform'} of ${target.name}.${key}`;
  return stoppable(culprit, rule && isSelfContained(rule) ? [] : textsIn(value), () => {
    try {
      return call();
    } catch (error) {
      if (isObject(error) && fromSiblings.has(error)) throw error;
      throw errors.missingAttribute(
        `${culprit()} threw on ${show(value)}: ${messageOf(error)}`,
        `Give "${key}" a value in the definition.`,
        error,
      );
    }
  });
}

/** The first rule that refuses the value. */
export function brokenRule(property: PropertyRules, value: unknown, siblings: Data = {}): Rule | undefined {
  const object = objectFor(property, siblings, value);
  const hangs = (rule: Rule): boolean =>
    rule.name === 'matches' && textsIn(value).some(text => demandsOf(rule).patterns?.some(each => mayHang(each, text)));
  return property.rules.find(
    rule => hangs(rule) || !callUserCode(property, rule, value, () => rule.accepts(value, object)),
  );
}

/** Whether the rules accept the default of the class or column. Rules that may read other properties are skipped. */
export function acceptsDefault(property: PropertyRules, value: unknown): boolean {
  if (value === undefined || value === null)
    return property.optional || property.rules.some(({ name }) => name === 'isEmpty');
  return !brokenRule({ ...property, rules: property.rules.filter(isSelfContained) }, value);
}

/** The first rule that refuses the value after `@Transform` has been applied to it. */
export function brokenOnReceipt(property: PropertyRules, value: unknown, siblings: Data): Rule | undefined {
  const { receive } = property.transforms();
  if (!receive) return undefined;
  const received = callUserCode(property, undefined, value, () => receive(value, objectFor(property, siblings, value)));
  return brokenRule(property, received, siblings);
}

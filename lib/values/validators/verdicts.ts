import { errors } from '../../errors.js';
import { codeOf, isObject, messageOf, show, type Data } from '../../support/values.js';
import { showRule, type PropertyRules, type Rule } from './class-rules.js';
import { isSelfContained } from './decorator-demands.js';
import { transformsOf } from './transforms.js';

/** What reading a sibling threw. It passes through a validator, which is not to blame for it. */
const fromSiblings = new WeakSet<object>();

/** The object in the making as a validator sees it, with `value` in place. */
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
    return siblings[key];
  } catch (error) {
    // That sibling is waiting for this value, so it has none yet.
    if (codeOf(error) === 'CYCLE') return undefined;
    if (isObject(error)) fromSiblings.add(error);
    throw error;
  }
}

/** The first rule that refuses the value. */
export function brokenRule(property: PropertyRules, value: unknown, siblings: Data = {}): Rule | undefined {
  const object = objectFor(property, siblings, value);
  return property.rules.find(rule => {
    try {
      return !rule.accepts(value, object);
    } catch (error) {
      if (isObject(error) && fromSiblings.has(error)) throw error;
      throw errors.missingAttribute(
        `The rule ${showRule(rule)} of ${property.target.name}.${property.key} threw on ${show(value)}: ${messageOf(error)}`,
        `Give "${property.key}" a value in the definition.`,
        error,
      );
    }
  });
}

/** Whether the value that the class or the column gives will do. Rules that may read other properties are not asked. */
export function isContentWith(property: PropertyRules, value: unknown): boolean {
  if (value === undefined || value === null)
    return property.optional || property.rules.some(({ name }) => name === 'isEmpty');
  return !brokenRule(selfContained(property), value);
}

/** The rules whose verdict is known to depend on nothing but the value. */
export function selfContained(property: PropertyRules): PropertyRules {
  return { ...property, rules: property.rules.filter(isSelfContained) };
}

/** The first rule that refuses the value once it has been sent, and `Transform` has had its turn. */
export function brokenOnReceipt(property: PropertyRules, value: unknown, siblings: Data): Rule | undefined {
  const { receive } = transformsOf(property);
  if (!receive) return undefined;
  let received: unknown;
  try {
    received = receive(value, objectFor(property, siblings, value));
  } catch (error) {
    if (isObject(error) && fromSiblings.has(error)) throw error;
    throw errors.missingAttribute(
      `The Transform of ${property.target.name}.${property.key} threw on ${show(value)}: ${messageOf(error)}`,
      `Give "${property.key}" a value in the definition.`,
      error,
    );
  }
  return brokenRule(property, received, siblings);
}

import { isData, isList } from '../../support/values.js';
import { designType, type PropertyRules, type Rule } from './class-rules.js';
import { above, below, both, type Demands } from './demands.js';
import { formatNamed } from './formats.js';

/** What the decorators of a property ask of its value, or of each item if it is a list. */
export interface Wanted {
  readonly item: Demands;
  readonly list?: { readonly min: number; readonly max: number; readonly contains: readonly unknown[] };
}

const bound = (value: unknown): number | undefined => (typeof value === 'number' ? value : undefined);
const time = (date: unknown): number => Number(typeof date === 'function' ? (date as () => Date)() : date);

const DEMANDS: Record<string, (...args: readonly unknown[]) => Demands> = {
  isString: () => ({ type: 'string' }),
  isInt: () => ({ type: 'integer' }),
  isNumber: options => ({ type: 'number', decimals: isData(options) ? bound(options.maxDecimalPlaces) : undefined }),
  isBoolean: () => ({ type: 'boolean' }),
  isDate: () => ({ type: 'date' }),
  isInstance: type => ({ type: typeFor(type) }),
  isObject: () => ({ type: 'object' }),
  isNotEmptyObject: () => ({ type: 'object' }),
  // A numeric enum also maps its numbers back to their names.
  isEnum: members => ({
    choices: Object.entries(members as object)
      .filter(([key]) => isList(members) || Number.isNaN(Number(key)))
      .map(([, value]) => value as unknown),
  }),
  isIn: choices => ({ choices: isList(choices) ? choices : [] }),
  equals: value => ({ choices: [value] }),
  min: min => ({ type: 'number', min: bound(min) }),
  max: max => ({ type: 'number', max: bound(max) }),
  isPositive: () => ({ type: 'number', min: above(0) }),
  isNegative: () => ({ type: 'number', max: below(0) }),
  isDivisibleBy: step => ({ type: 'integer', step: bound(step) }),
  isLatitude: () => ({ min: -90, max: 90 }),
  isLongitude: () => ({ min: -180, max: 180 }),
  minDate: date => ({ type: 'date', min: time(date) }),
  maxDate: date => ({ type: 'date', max: time(date) }),
  isLength: (min, max) => ({ type: 'string', minLength: bound(min), maxLength: bound(max) }),
  isByteLength: (min, max) => ({ type: 'string', minLength: bound(min), maxLength: bound(max) }),
  minLength: min => ({ type: 'string', minLength: bound(min) }),
  maxLength: max => ({ type: 'string', maxLength: bound(max) }),
  matches: (pattern, flags) => ({
    type: 'string',
    patterns: [typeof pattern === 'string' ? new RegExp(pattern, flags as string | undefined) : (pattern as RegExp)],
  }),
  contains: part => ({ type: 'string', contains: [String(part)] }),
  isLowercase: () => ({ type: 'string', letterCase: 'lower' }),
  isUppercase: () => ({ type: 'string', letterCase: 'upper' }),
};

const TYPES = ['string', 'number', 'boolean', 'bigint', 'date'] as const;
const nameOf = (type: unknown): string | undefined => (typeof type === 'function' ? type.name : undefined);
const typeFor = (type: unknown): Demands['type'] => TYPES.find(each => each === nameOf(type)?.toLowerCase());

export function demandsOf({ name, args }: Rule): Demands {
  if (Object.hasOwn(DEMANDS, name)) return DEMANDS[name]?.(...args) ?? {};
  return formatNamed(name) ? { type: 'string', format: { name, args } } : {};
}

/** Whether the rule's verdict depends on nothing but the value. */
export function isSelfContained({ name }: Rule): boolean {
  const others =
    /^(isNotEmpty|isDefined|isNotIn|isArray|not(Equals|Contains)|array(M..Size|NotEmpty|Unique|(Not)?Contains))$/;
  return Object.hasOwn(DEMANDS, name) || formatNamed(name) !== undefined || others.test(name);
}

/** `column` is what an entity's column allows, and whether it holds a list. */
export function wantedBy(property: PropertyRules, column?: Demands & { list: boolean }): Wanted {
  const { rules, nested } = property;
  const argsOf = (name: string): unknown[] => rules.filter(rule => rule.name === name).map(rule => rule.args[0]);
  const declared = nameOf(designType(property));
  const item = [...rules.map(demandsOf), column ?? {}].reduce(both, {});
  item.isCustom = rules.some(rule => !isSelfContained(rule) && !rule.isAsync) || !!property.transforms().receive;
  item.type ??= typeFor(designType(property)) ?? (item.choices ? undefined : typeFor(property.transforms().type));

  // `each` also accepts a single value, so a declared type that is not a list wins.
  const isSingle = column ? !column.list && column.type !== undefined : declared !== undefined && declared !== 'Object';
  const hasEach = rules.some(rule => rule.each) || nested?.each === true;
  const hasListRule = rules.some(({ name }) => /^(isArray$|array[A-Z])/.test(name));
  if (!hasListRule && declared !== 'Array' && !column?.list && !(hasEach && !isSingle)) return { item };

  const contains = argsOf('arrayContains').flat();
  const max = Math.min(...argsOf('arrayMaxSize').map(Number));
  const min = Math.max(Math.min(1, max), contains.length, ...argsOf('arrayMinSize').map(Number));
  return { item, list: { min, max, contains } };
}

/** Turns the expected value of a matcher into a pattern, and refuses mistakes in it before any row is read. */
import { errors } from '../../errors.js';
import { isEntity } from '../../orm/base/entity-state.js';
import type { EntityModel } from '../../orm/mapping/entity-model.js';
import type { MappedProperty } from '../../orm/mapping/properties.js';
import { state } from '../../state.js';
import { isData, isIterable, isList, isObject, show, type Data } from '../../support/values.js';
import { isAbsent, isMatcher } from './equality.js';
import { labelOf, modelOf, referenceTo, toEntity, unwrapAny } from './stored-entities.js';

/** What is expected of an entity, an embeddable, a list of either, or a column. `shown` is its form in a diff. */
export type Pattern = { readonly shown: unknown } & (
  | { readonly kind: 'value'; readonly value: unknown }
  | { readonly kind: 'entity'; readonly entity: object }
  | { readonly kind: 'properties'; readonly properties: ReadonlyMap<string, Pattern> }
  | { readonly kind: 'ordered' | 'unordered' | 'containing'; readonly items: readonly Pattern[] }
  | { readonly kind: 'not' | 'each'; readonly inner: Pattern }
);

type Models = readonly EntityModel[];

const valuePattern = (value: unknown): Pattern => ({ kind: 'value', value, shown: value });

export function listPattern(kind: 'ordered' | 'unordered' | 'containing', items: readonly Pattern[]): Pattern {
  return { kind, items, shown: items.map(item => item.shown) };
}

/** Opens the runner's matchers for objects and arrays, since their samples may name relations that must be loaded. */
function matcherPattern(models: Models, matcher: { sample?: unknown; inverse?: boolean }): Pattern {
  const { sample, inverse } = matcher;
  const name = (matcher as { toString(): string }).toString().replace('Not', '');
  let inner: Pattern;
  if (name === 'ObjectContaining' && isObject(sample)) inner = objectPattern(models, sample);
  else if (name === 'ArrayOf') inner = { kind: 'each', inner: objectPattern(models, sample), shown: matcher };
  else if (name === 'ArrayContaining' && isList(sample))
    inner = listPattern(
      'containing',
      sample.map(item => objectPattern(models, item)),
    );
  else return valuePattern(matcher);
  return inverse ? { kind: 'not', inner, shown: { not: inner.shown } } : inner;
}

/** The pattern for one entity or embeddable of any of these models. */
export function objectPattern(models: Models, given: unknown): Pattern {
  if (isAbsent(given)) return valuePattern(given);
  if (isMatcher(given)) return matcherPattern(models, given);
  const expected = toEntity(given);
  const embeddable = isObject(expected) ? modelOf(expected) : undefined;
  if (embeddable?.isEntity === false) {
    const names = [...embeddable.properties.keys()];
    return propertiesPattern([embeddable], Object.fromEntries(names.map(name => [name, (expected as Data)[name]])));
  }
  if (isData(expected) && !isEntity(expected) && !state.savedObjects.has(expected))
    return propertiesPattern(models, expected);
  const entity = isEntity(expected) ? expected : keyReference(models, expected);
  return { kind: 'entity', entity, shown: labelOf(entity) };
}

function keyReference(models: Models, given: unknown): object {
  const [model, rival] = models;
  const key = model && isData(given) ? model.keyOf(given) : given;
  const isKey = isObject(key)
    ? !('then' in key) && isList(key) === Boolean(model?.meta.compositePK)
    : ['string', 'number', 'bigint'].includes(typeof key);
  if (model?.isEntity && !rival && isKey) return referenceTo(model, key);
  throw errors.invalidInput(
    `${show(given, 0)} does not describe one ${models.map(({ name }) => name).join(' or ')}.`,
    'Give an object of its properties, or an entity, already awaited. A key will do for a relation with one target.',
  );
}

function propertiesPattern(models: Models, expected: Data): Pattern {
  // A relation may hold any subclass of its target.
  const family = models.flatMap(model => [model, ...model.database.models.filter(other => other.is(model))]);
  const known = new Map(family.flatMap(model => [...model.properties]).reverse());
  const properties = Object.entries(expected).map(([name, value]): [string, Pattern] => {
    const property = known.get(name);
    const [model] = models;
    if (model && property) return [name, propertyPattern(model, property, value)];
    throw errors.unknownAttribute(name, model?.name ?? '', known.keys(), 'Only mapped properties can be compared.');
  });
  const shown = Object.fromEntries(properties.map(([name, pattern]) => [name, pattern.shown]));
  return { kind: 'properties', properties: new Map(properties), shown };
}

function propertyPattern(model: EntityModel, property: MappedProperty, expected: unknown): Pattern {
  const { name, prop, relation, embedding } = property;
  if (!prop.targetMeta || !(relation ?? embedding)) return valuePattern(unwrapAny(expected));
  const models = (relation?.targets as Models | undefined) ?? [model.modelOf(prop.targetMeta)];
  const isMany = relation?.toMany ?? embedding?.list;
  if (!isMany || isMatcher(expected) || (embedding && isAbsent(expected))) return objectPattern(models, expected);
  if (!isIterable(expected))
    throw errors.invalidInput(
      `${model.name}.${name} holds a list, but is compared with ${show(expected, 0)}.`,
      'Give an array of all its items, or `[]` for none.',
    );
  const items = [...expected].map(item => objectPattern(models, item));
  return listPattern(relation ? 'unordered' : 'ordered', items);
}

/** Turns the expected value of a matcher into a pattern, and refuses mistakes in it before any row is read. */
import { errors } from '../../errors.js';
import { isEntity, stateOf } from '../../orm/base/entity-state.js';
import type { EntityModel } from '../../orm/mapping/entity-model.js';
import type { MappedProperty } from '../../orm/mapping/properties.js';
import { state } from '../../state.js';
import { after, type Eventually } from '../../support/eventually.js';
import { isData, isIterable, isList, isObject, put, show, type Data } from '../../support/values.js';
import {
  compareColumn,
  isAbsent,
  isMatcher,
  verdict,
  type Comparison,
  type Matcher,
  type Pattern,
} from './equality.js';
import { eachPattern, listPattern } from './lists.js';
import {
  display,
  isSameRow,
  labelOf,
  modelOf,
  readCopy,
  readProperty,
  referenceTo,
  toEntity,
  unwrapAny,
} from './stored-entities.js';

type Models = readonly EntityModel[];

function testPattern(shown: unknown, test: (stored: unknown) => Eventually<boolean>): Pattern {
  return { shown, compare: async stored => verdict(await test(stored), display(stored), shown) };
}

/** For `null`, or for a matcher that gets the whole entity. Of a column's pattern, only `shown` is used. */
function valuePattern(value: unknown): Pattern {
  if (!isMatcher(value)) return testPattern(value, isAbsent);
  return testPattern(value, async stored =>
    value.asymmetricMatch(isEntity(stored) && !stateOf(stored).__initialized ? await readCopy(stored) : stored),
  );
}

/** Opens the runner's matchers for objects and arrays, since their samples may name relations that must be loaded. */
function matcherPattern(models: Models, matcher: Matcher): Pattern {
  const { sample, inverse } = matcher;
  const name = String(matcher).replace('Not', '');
  const itemPattern = (item: unknown): Pattern => objectPattern(models, item);
  let inner: Pattern;
  if (name === 'ObjectContaining' && isObject(sample)) inner = itemPattern(sample);
  else if (name === 'ArrayOf') inner = eachPattern(itemPattern(sample), matcher);
  else if (name === 'ArrayContaining' && isList(sample)) inner = listPattern('containing', sample.map(itemPattern));
  else return valuePattern(matcher);
  if (!inverse) return inner;
  const shown = { not: inner.shown };
  return {
    shown,
    compare: stored => after(inner.compare(stored), ({ actual, misses }) => verdict(misses > 0, actual, shown)),
  };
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
  return testPattern(labelOf(entity), stored => isEntity(stored) && isSameRow(stored, entity));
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
  const compare = async (stored: unknown): Promise<Comparison> => {
    if (!isObject(stored) || isList(stored)) return verdict(false, display(stored), shown);
    const whole = { actual: {}, expected: {}, misses: 0 };
    for (const [name, pattern] of properties) {
      const part = await compareProperty(stored, name, pattern);
      put(whole.actual, name, part.actual);
      put(whole.expected, name, part.expected);
      whole.misses += part.misses;
    }
    return whole;
  };
  return { shown, namesProperties: true, compare };
}

async function compareProperty(stored: object, name: string, pattern: Pattern): Promise<Comparison> {
  const model = modelOf(stored);
  const property = model?.properties.get(name);
  // The property may be that of another subclass.
  if (!model || !property) return verdict(false, `(not a property of ${model?.name})`, pattern.shown);
  const value = await readProperty(stored, property);
  if (property.relation || property.embedding) return pattern.compare(value);
  return compareColumn(model, property.prop, value, pattern.shown);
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

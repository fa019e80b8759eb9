import { Refinement } from '../../definition/markers.js';
import { EMPTY_RECIPE } from '../../definition/recipe.js';
import { errors } from '../../errors.js';
import { isData, isList, isObject, type Class, type Data } from '../../support/values.js';
import type { ClassShape } from '../../engine/model/class-shape.js';
import { Computed } from '../../engine/model/computed.js';
import { isReadOnly } from '../../engine/model/construct.js';
import type { Model, Property } from '../../engine/model/model.js';
import { plainModel } from '../../engine/model/plain-model.js';
import { designType, rulesOf, showRule, type PropertyRules } from './class-rules.js';
import { wantedBy } from './decorator-demands.js';
import { ruleFiller, unmet } from './rule-filler.js';
import { brokenRule, acceptsDefault } from './verdicts.js';

/** The model of plain data, or of a class that is no entity. */
export const classModel = (target: Class): Model => plainModel(target, dtoProperties);

/** The properties that class-validator's decorators give to a class that is no entity. */
function dtoProperties(shape: ClassShape): Map<string, Property> {
  const properties = new Map<string, Property>();
  for (const [name, rules] of rulesOf(shape.target)) {
    if (isReadOnly(shape.target.prototype as object, name) && !shape.accepts(name)) continue;
    const hasRules = rules.rules.length > 0 || rules.nested !== undefined;
    const needed = hasRules && !shape.derives(name) && !acceptsDefault(rules, shape.initial(name));
    const { filler, ...nesting } = rules.nested ? describeNested(rules) : { filler: ruleFiller(rules) };
    properties.set(name, {
      name,
      type: 'other',
      list: false,
      nullable: false,
      primary: false,
      generated: false,
      ...nesting,
      filler: needed ? filler : undefined,
      replacesInitial: true,
    });
  }
  return properties;
}

function isOwnClass(type: unknown): type is Class {
  return typeof type === 'function' && !/^(Object|Array|Set|Map|String|Number|Boolean|Date)$/.test(type.name);
}

function describeNested(rules: PropertyRules): Pick<Property, 'filler' | 'embedding' | 'verify'> {
  const { type: transformed, discriminator } = rules.transforms();
  const { property: tag = '', subTypes = [] } = discriminator ?? {};
  const type = [subTypes[0]?.value, transformed, designType(rules)].find(isOwnClass);
  if (!type) {
    const problem = `${rules.target.name}.${rules.key} has the rule ValidateNested, but its class is not known.`;
    const filler = new Computed(() => {
      throw errors.missingAttribute(problem, 'Add `@Type(() => TheClass)` of class-transformer, or give it a value.');
    });
    return { filler };
  }

  const { list } = wantedBy(rules);
  const initial = (): Data | undefined => subTypes[0] && { [tag]: subTypes[0].name };
  // A class that holds a list of itself gets an empty one, so that the nesting ends.
  const mayBeEmpty = type === rules.target && !brokenRule(rules, []);
  const size = mayBeEmpty ? 0 : list?.min;
  const modelFor = (attributes: Data): Model =>
    classModel(subTypes.find(({ name }) => name === attributes[tag])?.value ?? type);
  // Attributes are plain data, which the application turns into instances before it validates them.
  const revive = (value: unknown): unknown => {
    if (isList(value)) return value.map(revive);
    const made = isData(value) ? modelFor(value).shape?.target : undefined;
    return made && isObject(value) ? Object.setPrototypeOf({ ...value }, made.prototype as object) : value;
  };
  return {
    embedding: { list: list !== undefined, initial, modelFor, discriminator: discriminator?.property },
    filler: new Refinement([size === undefined ? EMPTY_RECIPE : { ...EMPTY_RECIPE, count: [size, size] }]),
    verify(value, siblings, context) {
      const broken = brokenRule(rules, revive(value), siblings);
      if (broken) throw unmet(rules, `the rule ${showRule(broken)}`, context);
    },
  };
}

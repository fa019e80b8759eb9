import { errors } from '../../errors.js';
import type { FillContext } from './computed.js';
import type { Input } from './constructor-code.js';
import type { Model } from './model.js';

/** The advice to give `keys` a value. */
export function lineToAdd({ factory }: Pick<FillContext, 'factory'>, keys: readonly string[]): string {
  const { name, place } = factory.definition;
  const attributes = placeholders(keys);
  // The automatic factory of an entity is defined in no place.
  return place
    ? `Add \`${attributes}\` to its attributes.`
    : `Add \`define('${name}', { ${attributes} })\` to a factory file.`;
}

/** The advice to fill all columns of some types at once. It begins with a space, unless it is empty. */
export function generatorsToAdd(types: readonly (string | undefined)[]): string {
  const keys = [...new Set(types)].flatMap(type => type ?? []).map(type => (/^\w+$/.test(type) ? type : `'${type}'`));
  if (keys.length === 0) return '';
  const entries = keys.map(key => `${key}: () => ...`).join(', ');
  return ` Or fill every such column with the option \`generators: { ${entries} }\`.`;
}

function placeholders(keys: readonly string[]): string {
  return keys.map(key => `${key}: ...`).join(', ');
}

/** The arguments that an entity's constructor needs but that are not properties, so autofill has no value for them. */
export function unfillableInputs(model: Model): Input[] {
  if (model.open || !model.shape) return [];
  return [...model.shape.inputs.values()].filter(({ key, needed }) => needed && !model.properties.has(key));
}

/** One error that lists every property and constructor argument that is unset and cannot be filled. */
export function lacking(context: FillContext): Error | undefined {
  const { model } = context;
  const problems = new Map<string, string>();
  for (const { name, obstacle } of model.properties.values()) {
    if (obstacle !== undefined && context.isFilled(name))
      problems.set(name, `${model.name}.${name} is required and ${obstacle}, so no valid value is known for it.`);
  }
  for (const { key, feeds } of unfillableInputs(model)) {
    if (!context.isGiven(key) && !(feeds.length > 0 && feeds.every(field => context.isGiven(field))))
      problems.set(
        key,
        `The constructor of ${model.name} works on "${key}", which is no property, so no valid value is known for it.`,
      );
  }
  if (problems.size === 0) return undefined;
  const keys = [...problems.keys()];
  const others = keys.length > 1 ? ` Put \`${placeholders(keys.slice(1))}\` there too.` : '';
  const generators = generatorsToAdd(keys.map(key => model.properties.get(key)?.generatorKey));
  return errors.missingAttribute(
    [...problems.values()].join('\n  '),
    lineToAdd(context, keys.slice(0, 1)) + others + generators,
  );
}

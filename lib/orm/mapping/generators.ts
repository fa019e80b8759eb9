import { Computed } from '../../engine/model/computed.js';
import { errors } from '../../errors.js';
import { isData, show } from '../../support/values.js';
import type { ValueGenerator } from '../../types/setup.js';
import type { EntityProperty } from '../base/core.js';
import type { EntityModel } from './entity-model.js';

/** The `generators` option: by the class of a custom type, that class's name, or a column type. */
export type Generators = ReadonlyMap<unknown, ValueGenerator>;

export function toGenerators(option: unknown = {}): Generators {
  const fix = 'Write it like `generators: { MoneyType: ({ faker }) => new Money(faker.number.int(100)) }`.';
  const entries = option instanceof Map ? [...(option as Generators)] : isData(option) && Object.entries(option);
  if (!entries) throw errors.invalidInput(`\`generators\` is ${show(option, 0)}, not an object or a Map.`, fix);
  for (const [key, generator] of entries)
    if (typeof generator !== 'function')
      throw errors.invalidInput(`The generator for ${show(key, 0)} is ${show(generator, 0)}, not a function.`, fix);
  return new Map(entries as [unknown, ValueGenerator][]);
}

/** The keys under which `generators` may have an entry for a column, the most specific first. */
function keysOf({ customType, columnTypes }: EntityProperty): unknown[] {
  const keys: unknown[] = [];
  for (let type: unknown = customType?.constructor; typeof type === 'function'; type = Object.getPrototypeOf(type))
    keys.push(type, type.name);
  return [...keys, columnTypes?.[0], columnTypes?.[0]?.replace(/\s*\(.*/, '')];
}

export function generatedFiller({ meta, database }: EntityModel, prop: EntityProperty): Computed | undefined {
  const { generators } = database;
  const generator = generators.get(keysOf(prop).find(key => generators.has(key)));
  if (!generator) return undefined;
  const place = `${meta.root.className}.${prop.name}`;
  return new Computed(context => {
    const n = context.count(`generated ${place}`, () => 1);
    const value = generator({ faker: context.faker, n, entity: meta.className, property: prop.name });
    if (value === undefined) throw errors.invalidInput(`The generator for ${place} gave nothing.`, 'Return the value.');
    return value;
  });
}

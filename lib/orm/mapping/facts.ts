/** What `generate` needs to know of a mapping, in terms that are not MikroORM's. */
import type { Model, Property } from '../../engine/model/model.js';
import { isUnique } from '../autofill/constraints.js';
import { fakeCode } from '../autofill/fake-code.js';
import { obstacleTo } from '../autofill/fillers.js';
import { addressKind } from '../autofill/strings.js';
import { columnOf, type Column } from '../base/columns.js';
import { EntityModel } from './entity-model.js';
import { propOf } from './linking.js';

export interface ColumnFacts extends Column {
  /** Why no valid value is known, if none is. */
  readonly obstacle: string | undefined;
  /** It is unique, alone or together with others. */
  readonly unique: boolean;
  readonly address: 'email' | 'url' | undefined;
  /** An expression over `faker` that gives a value which fits. */
  readonly fakeCode: string | undefined;
}

export function columnFacts({ meta }: EntityModel, property: Property): ColumnFacts {
  const prop = propOf(property);
  const column = columnOf(prop);
  return {
    ...column,
    obstacle: obstacleTo(meta, prop),
    unique: isUnique(meta, prop),
    address: addressKind(property.name),
    fakeCode: fakeCode(property.name, column),
  };
}

/** A row is valid without a value for it, and a factory may still give one. */
export function isOptional(property: Property): boolean {
  return property.nullable || (property.defaultValue !== undefined && !property.primary && !propOf(property).version);
}

/** The embeddable that a property holds, unless it holds a list or one of several classes. */
export function soleEmbeddable(property: Property): EntityModel | undefined {
  const { embedding } = property;
  if (!embedding || embedding.list || propOf(property).targetMeta?.polymorphs) return undefined;
  return embedding.modelFor({}) as EntityModel;
}

/** The file in which discovery found an entity. Schemas and plain classes have none. */
export function discoveredFile(model: Model): string | undefined {
  return model instanceof EntityModel ? model.meta.path : undefined;
}

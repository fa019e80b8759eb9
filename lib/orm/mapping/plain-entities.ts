import { readQuietly } from '../../engine/model/trials.js';
import { columnOf } from '../base/columns.js';
import { core, kindOf } from '../base/core.js';
import type { EntityModel } from './entity-model.js';

/** Whether code of the entity computes what is stored from its other properties, which may be relations. */
export function computesColumns({ shape, meta, properties }: EntityModel): boolean {
  const isStored = (key: string): boolean => {
    const property = properties.get(key);
    return property !== undefined && (property.relation !== undefined || property.prop.persist !== false);
  };
  // MikroORM adds setters with no getter for what it stores, and both for a serialized key.
  const isOwnAccessor = ([key, member]: [string, PropertyDescriptor]): boolean =>
    !key.startsWith('__') &&
    key !== meta.serializedPrimaryKey &&
    typeof member[isStored(key) ? 'get' : 'set'] === 'function';
  return (
    shape.parameters().length > 0 ||
    membersOf(meta.prototype as object).some(isOwnAccessor) ||
    meta.props.some(prop => Boolean(prop.accessor || prop.setter || prop.onCreate?.length))
  );
}

/** Whether each attribute is stored as it is given, so that a row needs no entity. */
export function isPlain(model: EntityModel): boolean {
  const blank = computesColumns(model) ? undefined : model.shape.blank();
  return (
    blank !== undefined &&
    [...model.properties.values()].every(({ prop, relation, keyHook }) =>
      relation
        ? !holdsAnything(readQuietly(blank, prop.name))
        : kindOf(prop) === 'scalar' && !prop.ref && !keyHook && !columnOf(prop).custom,
    )
  );
}

export function holdsAnything(relation: unknown): boolean {
  return relation instanceof core.Collection ? relation.getItems(false).length > 0 : (relation ?? null) !== null;
}

function membersOf(prototype: object): [string, PropertyDescriptor][] {
  const base = Object.getPrototypeOf(prototype) as object | null;
  return base ? [...Object.entries(Object.getOwnPropertyDescriptors(prototype)), ...membersOf(base)] : [];
}

/**
 * Assigning to a field that an entity does not declare runs MikroORM's prototype setter, which gives the instance an
 * accessor and makes it slow. Defining the field directly avoids that, and behaves the same.
 */
import { defineValue, type Data } from '../../support/values.js';
import { kindOf, type EntityManager, type EntityMetadata } from '../base/core.js';

/** The scalar properties whose only accessor is MikroORM's prototype setter. */
export function plainFieldsOf(meta: EntityMetadata, em: EntityManager): Set<string> {
  const decorated = em.config.get('propagationOnPrototype') && !meta.embeddable;
  const fields = (decorated ? meta.props : []).filter(prop => {
    const descriptor = Object.getOwnPropertyDescriptor(meta.prototype, prop.name);
    const special =
      prop.primary || prop.inherited || prop.accessor || prop.setter || prop.ref || prop.persist === false;
    return kindOf(prop) === 'scalar' && !special && descriptor?.set !== undefined && descriptor.get === undefined;
  });
  return new Set(fields.map(prop => prop.name));
}

export function setField(entity: object, key: string, value: unknown): void {
  if (Object.hasOwn(entity, key)) (entity as Data)[key] = value;
  else defineValue(entity, key, value);
}

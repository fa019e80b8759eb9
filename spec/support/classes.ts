import { Factory } from 'mikro-factory';
import { entity } from './schemas.js';

export const schemaOf = (type, properties, options = {}) => entity(type.name, properties, { class: type, ...options });
export const SAVING = ['create', 'insert'];

/** Saves an instance by `strategy`, and loads its row afresh. */
export async function saved(strategy, type, overrides = {}) {
  const { id } = await Factory[strategy](type, overrides);
  return Factory.orm.em.fork().findOneOrFail(type, id);
}

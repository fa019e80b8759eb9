/** An entity's `id` is an accessor for its `_id`. A plain row has none, so the one is copied to the other. */
import { errors } from '../../errors.js';
import { messageOf, show, type Data } from '../../support/values.js';
import { columnOf } from '../base/columns.js';
import type { EntityManager, EntityMetadata } from '../base/core.js';
import { importedObjectId } from '../base/object-id.js';

export function readSerializedKeys(em: EntityManager, meta: EntityMetadata, rows: readonly Data[]): void {
  const [serialized, key] = [meta.props.find(prop => prop.serializedPrimaryKey), meta.getPrimaryProps()[0]];
  if (!serialized || !key) return;
  for (const row of rows) {
    const given = row[serialized.name] ?? undefined;
    if (given === undefined) continue;
    try {
      row[key.name] = columnOf(key).format === 'objectId' ? importedObjectId(em.getPlatform(), given) : given;
    } catch (error) {
      const problem = `${meta.className}.${serialized.name} cannot be ${show(given, 0)}: ${messageOf(error)}`;
      throw errors.invalidInput(problem, 'Give 24 hexadecimal digits, or leave it out.', error);
    }
  }
}

export function writeSerializedKeys(em: EntityManager, meta: EntityMetadata, rows: readonly Data[]): void {
  const [serialized, key] = [meta.props.find(prop => prop.serializedPrimaryKey), meta.getPrimaryProps()[0]];
  if (!serialized || !key) return;
  for (const row of rows) row[serialized.name] = em.getPlatform().normalizePrimaryKey(row[key.name] as string);
}

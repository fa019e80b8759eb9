import { isData, isObject, type Data } from '../../support/values.js';
import { holdsForeignKey } from '../base/core.js';
import { isEntity, setOneSide, unwrap } from '../base/entity-state.js';
import type { EntityModel } from './entity-model.js';
import { readQuietly } from '../../engine/model/trials.js';

/** The model of each row, with the instance that its constructor made, if it was called. */
export const rowOrigins = new WeakMap<object, { readonly model: EntityModel; readonly instance: object }>();

/** Makes temporary entities from the plain rows of `insert`, to pass to a constructor that expects entities. */
export class StandIns {
  private readonly entities = new Map<unknown, object>();
  private readonly rows = new Map<unknown, object>();

  entityFor(value: unknown, expected: EntityModel): unknown {
    if (Array.isArray(value)) return value.map(item => this.entityFor(item, expected));
    if (!isData(value) || isEntity(value)) return value;
    return this.entities.get(value) ?? this.make(value, expected);
  }

  /** Maps a temporary entity that a constructor put into a relation back to its row. */
  rowFor(value: unknown): unknown {
    const entity = unwrap(value);
    return this.rows.get(entity) ?? entity;
  }

  private make(row: Data, expected: EntityModel): object {
    const { model = expected, instance } = rowOrigins.get(row) ?? {};
    const entity = instance ?? model.shape.blank() ?? (Object.create(model.meta.prototype as object) as object);
    this.entities.set(row, entity);
    this.rows.set(entity, row);
    model.prepare(entity);
    for (const { name, prop, relation } of model.properties.values()) {
      const value = row[name];
      if (value === undefined || (relation && !holdsForeignKey(prop))) continue;
      if (relation && !relation.holdsKey && isObject(value))
        setOneSide(entity, model.meta, prop, this.entityFor(value, relation.targets[0] as EntityModel));
      else if (!relation && readQuietly(entity, name) !== value) model.assign(entity, name, value, true);
    }
    return entity;
  }
}

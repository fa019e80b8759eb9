import { isObject, type Data } from '../../support/values.js';
import { core, holdsForeignKey, isRawSql, type EntityManager, type EntityProperty } from '../base/core.js';
import type { EntityModel } from '../mapping/entity-model.js';
import { publicName, twinOf, type MappedProperty } from '../mapping/properties.js';
import { unwrap, isEntity, stateOf } from '../base/entity-state.js';

type Encode = (row: Data, payload: Data) => void;

/** Turns plain rows into what MikroORM's driver takes, as its unit of work does for entities. */
export class RowEncoder {
  constructor(
    private readonly em: EntityManager,
    readonly modelOf: (row: object) => EntityModel,
  ) {}

  encode(model: EntityModel, rows: readonly Data[]): Data[] {
    const { meta } = model;
    const encoders = [...model.properties.values()].flatMap(property => this.encoderFor(model, property) ?? []);
    const discriminator = meta.root.inheritanceType === 'tpt' ? undefined : meta.root.discriminatorColumn;
    if (discriminator) encoders.push((_, payload) => (payload[discriminator] = meta.discriminatorValue));
    const finder = { modelOf: this.modelOf };
    return rows.map(row => {
      const entity = model.rows.entityOf(row, finder);
      const payload: Data = entity ? this.em.getComparator().prepareEntity(entity) : {};
      for (const encode of encoders) encode(row, payload);
      return payload;
    });
  }

  private encoderFor(model: EntityModel, property: MappedProperty): Encode | undefined {
    const { name, prop } = property;
    if (holdsForeignKey(prop)) {
      const column = prop.persist === false ? twinOf(model.meta, prop) : prop;
      if (!column) return undefined;
      return (row, payload) => {
        if (row[name] !== undefined) payload[column.name] = this.foreignKey(property, row[name]);
      };
    }
    if (property.relation || prop.persist === false || prop.formula || prop.serializedPrimaryKey) return undefined;
    // MikroORM's snapshot of an entity has all but its version and a key that the row got while saving.
    if (!model.rows.isPlain && !prop.primary && !prop.version) return undefined;
    return (row, payload) => {
      if (row[name] !== undefined) payload[prop.name] = this.toDatabase(prop, row[name]);
    };
  }

  private toDatabase(prop: EntityProperty, value: unknown): unknown {
    if (value === null) return null;
    const platform = this.em.getPlatform();
    if (isObject(value) && isRawSql(value)) return value;
    if (prop.customType) return prop.customType.convertToDatabaseValue(value, platform, { mode: 'serialization' });
    return prop.runtimeType === 'Date' ? platform.processDateProperty(value) : value;
  }

  /** The values of a row's or entity's primary key columns. */
  keyValues(object: object): unknown[] {
    const meta = isEntity(object) ? stateOf(object).__meta : this.modelOf(object).meta;
    return meta.getPrimaryProps().flatMap(prop => {
      const value = unwrap((object as Data)[publicName(prop)]);
      if (!prop.targetMeta) return [this.toDatabase(prop, value)];
      // Under `mapToPk`, an entity holds the key itself.
      if (isEntity(value) || (isObject(value) && this.modelOf(value))) return this.keyValues(value);
      return [value].flat().map(part => this.toDatabase(prop, part));
    });
  }

  foreignKey({ prop }: MappedProperty, target: unknown): unknown {
    if (!isObject(target)) return target === null ? null : this.toDatabase(prop, target);
    const simple = referencedKey(prop);
    if (simple) return this.toDatabase(simple, (target as Data)[publicName(simple)]);
    const values = this.keyValues(target);
    const key = values.length === 1 ? values[0] : values;
    return prop.polymorphic ? new core.PolymorphicRef(this.discriminator(prop, target), key) : key;
  }

  private discriminator(prop: EntityProperty, target: object): string {
    const { meta } = this.modelOf(target);
    const entries = Object.entries(prop.discriminatorMap ?? {});
    const own = entries.find(([, type]) => type === meta.class);
    return (own ?? entries.find(([, type]) => (meta.prototype as object) instanceof (type as never)))?.[0] ?? '';
  }

  pivotRow(prop: EntityProperty, object: object, target: object): Data {
    const values = [...this.keyValues(object), ...this.keyValues(target)];
    const row: Data = Object.fromEntries(
      [...prop.joinColumns, ...prop.inverseJoinColumns].map((column, i) => [column, values[i]]),
    );
    if (prop.discriminatorColumn)
      row[prop.discriminatorColumn] = prop.polymorphTargets?.length
        ? this.discriminator(prop, target)
        : prop.discriminatorValue;
    return row;
  }

  /** Replaces related rows and entities by their keys, for the caller. */
  flatten(model: EntityModel, rows: readonly Data[]): void {
    const keyOf = (value: unknown): unknown => {
      const related = isObject(value) ? (this.modelOf(value) as EntityModel | undefined) : undefined;
      if (!related?.isEntity) return value;
      const key = related.keyOf(value as object);
      return Array.isArray(key) ? key.map(keyOf) : keyOf(key);
    };
    for (const { name, relation, prop } of model.properties.values()) {
      if (!relation || relation.toMany) continue;
      const simple = referencedKey(prop);
      for (const row of rows) {
        const target = row[name];
        if (isObject(target)) row[name] = simple === undefined ? keyOf(target) : (target as Data)[publicName(simple)];
        if (relation.twin && target !== undefined) row[relation.twin] = row[name];
      }
    }
  }
}

/** The one property of the target that the foreign key refers to, if it is a plain column. */
function referencedKey({ targetKey, targetMeta, polymorphic }: EntityProperty): EntityProperty | undefined {
  const name = targetKey ?? (targetMeta?.simplePK && !polymorphic ? targetMeta.primaryKeys[0] : undefined);
  return name === undefined ? undefined : targetMeta?.properties[name];
}

import { Refinement } from '../../definition/markers.js';
import { EMPTY_RECIPE } from '../../definition/recipe.js';
import type { Computed } from '../../engine/model/computed.js';
import { isReadOnly } from '../../engine/model/construct.js';
import type { Embedding, Property, Relation } from '../../engine/model/model.js';
import { importedObjectId, columnOf } from '../base/columns.js';
import { isConstant, isObject, type Data } from '../../support/values.js';
import { generatorKeyOf, obstacleTo, scalarFiller } from '../../values/autofill/fillers.js';
import { holdsForeignKey, isToMany, kindOf, type EntityMetadata, type EntityProperty } from '../base/core.js';
import { checkedFillers, checkObstacle } from './checked.js';
import { generatedFiller } from './generators.js';
import { relationFiller, UNFILLABLE } from './own-code.js';
import { stubFiller } from './stubs.js';
import type { EntityModel } from './entity-model.js';
import { cached } from '../base/cached.js';
import { attempt } from '../../engine/model/trials.js';
import type { ClassShape } from '../../engine/model/class-shape.js';

/** A property along with its mapping. */
export interface MappedProperty extends Property {
  readonly prop: EntityProperty;
}

/** The property's public name: that of its accessor, if it has a backing field. */
export function publicName(prop: EntityProperty): string {
  return typeof prop.accessor === 'string' ? prop.accessor : prop.name;
}

/** An entity's properties, without MikroORM's internal ones and those that only its subclasses have. */
export function isUsers(prop: EntityProperty): boolean {
  return !prop.embedded && !prop.inherited && prop.userDefined !== false && !prop.name.endsWith('__inverse');
}

export const primaryOf = cached(({ meta, properties }: EntityModel) =>
  meta.getPrimaryProps().flatMap(prop => properties.get(publicName(prop)) ?? []),
);

/** The to-one relations whose columns are in the entity's table. */
export const foreignKeysOf = cached(({ properties }: EntityModel) =>
  [...properties.values()].filter(({ prop }) => holdsForeignKey(prop)),
);

export function describeProperty(model: EntityModel, prop: EntityProperty): MappedProperty {
  const { meta, shape, em } = model;
  const name = publicName(prop);
  const initialized = shape.initializes(name, prop.name);
  const common = {
    prop,
    name,
    type: 'other',
    list: false,
    primary: Boolean(prop.primary),
    nullable: Boolean(prop.nullable) && isWritten(prop),
    generated: false,
  } as const;

  if (kindOf(prop) === 'embedded') {
    const filler = prop.array ? [] : new Refinement([EMPTY_RECIPE]);
    const needed = !prop.nullable && !prop.onCreate && prop.persist !== false && !(initialized && prop.array);
    return { ...common, embedding: describeEmbedding(model, prop, initialized), filler: needed ? filler : undefined };
  }
  if (kindOf(prop) !== 'scalar') {
    const relation = describeRelation(model, prop);
    const needed = relation.required && !initialized && !prop.onCreate && prop.defaultRaw === undefined;
    const nullable = holdsForeignKey(prop) && !relation.required && !prop.formula;
    return { ...common, nullable, relation, filler: relationFiller(shape, name, relation, needed) };
  }

  // MikroORM infers a column's default by calling the constructor with no arguments.
  const hasDefault =
    (prop.default !== undefined || prop.defaultRaw !== undefined) &&
    !(prop.default !== undefined && shape.isAccident(prop.default, name, prop.name));
  const column = columnOf(prop);
  const platform = em.getPlatform();
  const fromDatabase = (value: unknown): unknown =>
    prop.customType ? prop.customType.convertToJSValue(value, platform) : value;
  const wrap = (value: unknown): unknown => (column.format === 'objectId' ? importedObjectId(platform, value) : value);
  const byDatabase =
    Boolean(prop.autoincrement || prop.generated || prop.version) ||
    (hasDefault && prop.defaultRaw !== undefined) ||
    (prop.primary && column.format === 'objectId');
  const isDiscriminator = meta.root.discriminatorColumn === prop.name;
  const isTwin = meta.relations.some(relation => twinOf(meta, relation) === prop);
  const settable =
    isWritten(prop) &&
    !initialized &&
    !isDiscriminator &&
    !isTwin &&
    !isComputed(shape, prop) &&
    !prop.serializedPrimaryKey;
  const generated =
    Boolean(prop.primary && (byDatabase || prop.onCreate) && !initialized) || Boolean(prop.serializedPrimaryKey);
  const required = settable && !prop.nullable && !byDatabase && !prop.onCreate && !hasDefault;
  const generator = generatedFiller(model, prop);
  const obstacle = generator ? undefined : (obstacleTo(prop) ?? checkObstacle(model, prop));
  // The constructor needs this value before a database default or `onCreate` could supply it.
  const asked = settable && !required && obstacle === undefined && shape.inputs.get(name)?.needed === true;
  const usual = (): Computed => generator ?? scalarFiller(meta, prop, name, wrap);
  const filler = (): unknown => (asked && hasDefault && hasPlainDefault(prop) ? prop.default : usual());
  const forStubs =
    settable && (hasDefault || prop.default === undefined) && !shape.derives(name, prop.name)
      ? stubFiller(prop, generated, wrap, fromDatabase)
      : undefined;
  const isSolvable = settable && obstacle === undefined && !generated && !(asked && hasDefault);

  return {
    ...common,
    nullable: common.nullable && !isTwin && !isDiscriminator,
    type: column.custom ? 'other' : column.type === 'date' && column.runtime === 'date' ? 'datetime' : column.type,
    runtime: column.runtime,
    list: column.list,
    choices: isDiscriminator ? undefined : column.choices,
    generated,
    defaultValue: !hasDefault || isObject(prop.default) ? undefined : prop.default,
    filler: required && obstacle !== undefined ? UNFILLABLE : required || asked ? filler() : undefined,
    obstacle: required ? obstacle : undefined,
    generatorKey: required && obstacle !== undefined ? generatorKeyOf(prop) : undefined,
    stubFiller: forStubs,
    ...(isSolvable ? checkedFillers(model, prop, required || asked, usual, forStubs) : undefined),
    fromJson: column.custom ? fromDatabase : undefined,
    toJson: prop.customType && (value => prop.customType?.toJSON(value, platform) as unknown),
  };
}

/** Whether a getter gives the column its value. */
function isComputed(shape: ClassShape, prop: EntityProperty): boolean {
  const { name, getter, setter, hydrate } = prop;
  if (publicName(prop) !== name) return false;
  if (isReadOnly(shape.target.prototype as object, name)) return !shape.accepts(name) && !shape.accepts(`_${name}`);
  // MikroORM adds a setter to a stored getter. One that throws on a new instance reads properties that are set later.
  if (!getter || setter || shape.takes(name)) return false;
  return hydrate === false || !attempt(() => [shape.blank()?.[name]]);
}

/** A column default that `em.create` would put on a new instance as it is. */
export function hasPlainDefault(prop: EntityProperty): boolean {
  const special = prop.customType ?? (prop.accessor || prop.getter || prop.onCreate || prop.version);
  return kindOf(prop) === 'scalar' && !special && isConstant(prop.default);
}

function isWritten(prop: EntityProperty): boolean {
  return prop.persist !== false && !prop.formula && !prop.generated;
}

/** Whether a foreign key refers to other columns of its target than the primary key, which is what MikroORM writes. */
export function missesKey({ targetKey, polymorphic, targetMeta, referencedColumnNames }: EntityProperty): boolean {
  if (targetKey || polymorphic || !targetMeta || !referencedColumnNames) return false;
  const columnsOf = (props: readonly EntityProperty[]): string[] => props.flatMap(prop => prop.fieldNames ?? []);
  return (
    columnsOf(targetMeta.getPrimaryProps()).some(column => !referencedColumnNames.includes(column)) &&
    referencedColumnNames.every(column => columnsOf(targetMeta.props).includes(column))
  );
}

/** The plain property that maps the same column as a relation, when only one of the two is persisted. */
export function twinOf(meta: EntityMetadata, prop: EntityProperty): EntityProperty | undefined {
  return twinsOf(meta).get(prop.name);
}

const twinsOf = cached((meta: EntityMetadata) => {
  const keys = meta.props.filter(prop => holdsForeignKey(prop) && prop.fieldNames?.length === 1 && !missesKey(prop));
  const plain = meta.props.filter(prop => kindOf(prop) === 'scalar' && !prop.formula && !prop.getter);
  const areTwins = (key: EntityProperty, other: EntityProperty): boolean =>
    other.fieldNames?.[0] === key.fieldNames[0] && (other.persist === false) !== (key.persist === false);
  return new Map(keys.map(key => [key.name, plain.find(other => areTwins(key, other))]));
});

export function inverseOf(prop: EntityProperty, target = prop.targetMeta): EntityProperty | undefined {
  // Each target of a polymorphic relation may have another name for the inverse side.
  if (prop.polymorphic && !isToMany(prop))
    return target?.relations.find(each => each.mappedBy === prop.name && !each.name.endsWith('__inverse'));
  const named = (prop.mappedBy || prop.inversedBy) as string | undefined;
  return named && !named.endsWith('__inverse') ? target?.properties[named] : undefined;
}

function describeRelation(model: EntityModel, prop: EntityProperty): Relation {
  const twin = twinOf(model.meta, prop);
  const column = prop.persist === false ? twin : prop;
  const inverse = inverseOf(prop);
  return {
    toMany: isToMany(prop),
    owning: holdsForeignKey(prop) || (kindOf(prop) === 'm:n' && prop.owner),
    required: holdsForeignKey(prop) && column !== undefined && !column.nullable && !column.formula,
    targets: (prop.polymorphTargets?.length ? prop.polymorphTargets : [prop.targetMeta as EntityMetadata]).map(meta =>
      model.modelOf(meta),
    ),
    inverse: inverse && publicName(inverse),
    holdsKey: Boolean(prop.mapToPk),
    twin: twin && publicName(twin),
    pivot: kindOf(prop) === 'm:n' && !prop.polymorphic ? describePivot(model, prop) : undefined,
  };
}

function describePivot({ em, modelOf }: EntityModel, prop: EntityProperty): Relation['pivot'] {
  const meta = prop.pivotEntity && em.getMetadata().find<object>(prop.pivotEntity);
  if (!meta) return undefined;
  const [owner, target] = [prop.joinColumns, prop.inverseJoinColumns].map(columns =>
    meta.relations.find(each => each.fieldNames?.join() === columns?.join()),
  );
  const hasColumns = meta.props.some(
    each => each !== owner && each !== target && !each.autoincrement && each.persist !== false,
  );
  return owner && target && hasColumns
    ? { model: modelOf(meta), ownerKey: publicName(owner), targetKey: publicName(target) }
    : undefined;
}

function describeEmbedding({ shape, modelOf }: EntityModel, prop: EntityProperty, initialized: boolean): Embedding {
  const target = prop.targetMeta as EntityMetadata;
  const initial = (): object | undefined =>
    initialized && !prop.array ? fieldsOf(shape.initial(publicName(prop), prop.name, true), target) : undefined;
  return {
    list: Boolean(prop.array),
    initial,
    modelFor(attributes) {
      const variants = target.polymorphs?.filter(meta => !meta.abstract);
      if (!variants) return modelOf(target);
      const chosen = attributes[target.discriminatorColumn ?? variants[0]?.root.discriminatorColumn ?? ''];
      const fits = (meta: EntityMetadata): boolean =>
        chosen === undefined
          ? Object.keys(attributes).every(key => key in meta.properties)
          : String(meta.discriminatorValue) === String(chosen);
      return modelOf(variants.find(fits) ?? variants[0] ?? target);
    },
  };
}

/** The fields of an embeddable, and of those in it, as overrides. What they lack is then filled at every level. */
function fieldsOf(embeddable: unknown, meta: EntityMetadata): Data | undefined {
  if (!isObject(embeddable)) return undefined;
  const fields: Data = { ...embeddable };
  for (const { name, targetMeta, array } of meta.props.filter(prop => kindOf(prop) === 'embedded'))
    if (targetMeta && !targetMeta.polymorphs && !array && isObject(fields[name]))
      fields[name] = fieldsOf(fields[name], targetMeta);
  return fields;
}

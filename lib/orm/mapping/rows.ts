import { Suspension } from '../../engine/graph/states.js';
import type { Journal, ModelFinder, Property, RowMaker } from '../../engine/model/model.js';
import { readQuietly } from '../../engine/model/trials.js';
import { errors } from '../../errors.js';
import { isObject, type Data } from '../../support/values.js';
import { core, holdsForeignKey, kindOf, type EntityProperty } from '../base/core.js';
import { collectionOf, isEntity, isSaved, setOneSide, unwrap } from '../base/entity-state.js';
import type { EntityModel } from './entity-model.js';
import { detach, propOf } from './linking.js';
import type { MappedProperty } from './properties.js';
import { applyOnCreate, isStub } from './stubs.js';
import { columnOf } from '../base/columns.js';

/** The entity that a row was taken from, if it was. */
const madeEntities = new WeakMap<object, Data>();
/** The entities that stand for rows where code of an entity expects entities, and the reverse. None is ever saved. */
const entities = new WeakMap<object, object>();
const rows = new WeakMap<object, object>();

/** Makes an entity's rows. Until they are written, their relations hold rows and entities rather than keys. */
export class EntityRows implements RowMaker {
  readonly isPlain: boolean;
  private readonly readsRelations: boolean;
  private readonly columns: readonly MappedProperty[];
  private readonly relations: readonly MappedProperty[];
  /** Columns whose initializer gives a new value each time, such as a UUID or a date. */
  private readonly computed: readonly MappedProperty[];
  private readonly constant: readonly (readonly [string, unknown])[];

  constructor(private readonly model: EntityModel) {
    const { shape, meta } = model;
    const properties = [...model.properties.values()];
    this.isPlain = isPlain(model);
    this.readsRelations = computesColumns(model);
    this.relations = properties.filter(({ relation }) => relation);
    const columns = (this.columns = properties.filter(({ relation, prop }) => !relation && prop.persist !== false));

    const [one = {}, other = {}] = this.isPlain ? [shape.blank(), shape.blank()] : [];
    const initialized = columns.filter(({ name }) => one[name] !== undefined);
    const isConstant = ({ name, prop }: MappedProperty): boolean =>
      (prop.default !== undefined || one[name] === null) && one[name] === other[name] && !isObject(one[name]);
    this.computed = initialized.filter(column => !isConstant(column));
    const discriminator = meta.root.discriminatorColumn ?? '';
    this.constant = [
      ...initialized.filter(isConstant).map(({ name }) => [name, one[name]] as const),
      ...columns
        .filter(({ defaultValue, prop }) => defaultValue !== undefined && !prop.customType && !prop.onCreate)
        .map(({ name, defaultValue }) => [name, defaultValue] as const),
      ...(model.properties.has(discriminator) ? [[discriminator, meta.discriminatorValue] as const] : []),
    ];
  }

  make(row: Data): object {
    const { model } = this;
    let blank: Data | undefined;
    for (const { name } of this.computed)
      if (row[name] === undefined) row[name] = (blank ??= model.shape.blank() ?? {})[name];
    for (const [name, value] of this.constant) if (row[name] === undefined) row[name] = value;
    applyOnCreate(row, model.onCreateProps, model.em);
    return row;
  }

  withEntities(attributes: Data, run: ModelFinder): Data {
    for (const { name } of this.readsRelations ? this.relations : [])
      if (name in attributes) attributes[name] = entityFor(attributes[name], run);
    return attributes;
  }

  take(entity: Data, row: Data, run: ModelFinder): object {
    detach([entity]);
    pair(row, entity);
    madeEntities.set(row, entity);
    this.giveParents(entity, row, run);
    this.model.applyDefaults(entity);
    this.runOnCreate(entity, this.model);
    for (const property of this.relations)
      if (row[property.name] === undefined) this.takeRelation(entity, row, property);
    for (const column of this.columns) {
      try {
        copyColumn(entity, row, column);
      } catch (error) {
        // A getter may need children, which come later. It runs again in `entityOf`, where its error is reported.
        if (error instanceof Suspension) throw error;
      }
    }
    return row;
  }

  /** The entity of a row that is about to be written, with the relations that the row has by now. */
  entityOf(row: Data, run: ModelFinder): Data | undefined {
    const entity = madeEntities.get(row);
    if (!entity || !this.readsRelations) return entity;
    this.giveParents(entity, row, run);
    for (const column of this.columns) if (!column.primary) copyColumn(entity, row, column);
    return entity;
  }

  /** Copies a written row's key to its entity, where the entities of its children read it. */
  shareKey(row: Data): void {
    const entity = madeEntities.get(row);
    if (!entity) return;
    for (const { name, prop, primary } of this.columns)
      if (primary && (entity[prop.name] ?? null) === null) this.model.assign(entity, name, row[name], true);
  }

  private giveParents(entity: Data, row: Data, run: ModelFinder): void {
    for (const { name, prop } of this.readsRelations ? this.relations : []) {
      if (!holdsForeignKey(prop) || prop.mapToPk || !isObject(row[name])) continue;
      const parent = entityFor(row[name], run);
      if (unwrap(readQuietly(entity, prop.name)) !== parent || prop.ref)
        setOneSide(entity, this.model.meta, prop, parent);
    }
  }

  /** Copies a relation that the entity's own code has set. */
  private takeRelation(entity: Data, row: Data, { name, prop }: MappedProperty): void {
    const value = readQuietly(entity, prop.name);
    if (value === undefined || prop.persist === false) return;
    const target = rowFor(value);
    if (holdsForeignKey(prop) ? isEntity(target) && !isSaved(target) : holdsAnything(value))
      throw errors.invalidInput(
        `\`insert\` saves no entities, but the constructor of ${this.model.name} puts a new one into "${name}".`,
        'Use `create`.',
      );
    if (holdsForeignKey(prop)) row[name] = target;
  }

  private runOnCreate(object: Data, model: EntityModel): void {
    applyOnCreate(object, model.onCreateProps, model.em);
    for (const { embedding, prop } of model.properties.values()) {
      for (const embeddable of embedding ? ([object[prop.name] ?? []].flat() as Data[]) : []) {
        const inner = model.database.models.find(({ meta }) => meta.class === embeddable.constructor);
        if (inner) this.runOnCreate(embeddable, inner);
      }
    }
  }

  link(row: Data, property: Property, target: object, journal: Journal, viaPivot: boolean): void {
    const prop = propOf(property);
    if (isStub(target)) throw errors.stubSaved(target.constructor.name);
    if (holdsForeignKey(prop)) return void (row[property.name] = target);
    if (kindOf(prop) !== 'm:n' && !isEntity(target)) (target as Data)[property.relation?.inverse ?? ''] = row;
    else if (!viaPivot) journal.defer({ object: row, property, target });

    const entity = this.readsRelations ? madeEntities.get(row) : undefined;
    if (!entity) return;
    const child = entityFor(target, journal.run) as object;
    if (property.relation?.toMany) collectionOf(entity, prop)?.addWithoutPropagation(child);
    else setOneSide(entity, this.model.meta, prop, child);
  }
}

function copyColumn(entity: Data, row: Data, { name, prop }: MappedProperty): void {
  const value = entity[name] ?? entity[prop.name];
  if (value !== undefined) row[name] = value instanceof core.ScalarReference ? value.unwrap() : value;
}

/** Whether code of the entity computes what is stored from its other properties, which may be relations. */
function computesColumns({ shape, meta, properties }: EntityModel): boolean {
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
function isPlain(model: EntityModel): boolean {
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

function holdsAnything(relation: unknown): boolean {
  return relation instanceof core.Collection ? relation.getItems(false).length > 0 : (relation ?? null) !== null;
}

function membersOf(prototype: object): [string, PropertyDescriptor][] {
  const base = Object.getPrototypeOf(prototype) as object | null;
  return base ? [...Object.entries(Object.getOwnPropertyDescriptors(prototype)), ...membersOf(base)] : [];
}

function pair(row: object, entity: object): void {
  entities.set(row, entity);
  rows.set(entity, row);
}

/** The row that a relation's value stands for, or else the value without its `Ref`. */
function rowFor(value: unknown): unknown {
  const entity = unwrap(value);
  return (isObject(entity) ? rows.get(entity) : undefined) ?? entity;
}

/** A relation's value with entities in place of rows. */
function entityFor(value: unknown, run: ModelFinder): unknown {
  if (Array.isArray(value)) return value.map(item => entityFor(item, run));
  if (!isObject(value) || isEntity(value)) return value;
  const model = run.modelOf(value) as EntityModel | undefined;
  return entities.get(value) ?? (model ? viewOf(value as Data, model, run) : value);
}

/** An entity whose columns are those of the row, so that it has the row's key as soon as there is one. */
function viewOf(row: Data, model: EntityModel, run: ModelFinder): object {
  const entity = model.shape.blank() ?? (Object.create(model.meta.prototype as object) as object);
  model.prepare(entity);
  pair(row, entity);
  const related = (value: unknown, prop: EntityProperty): unknown =>
    prop.ref && isEntity(value) ? core.Reference.create(value) : value;
  for (const { name, prop, relation } of model.properties.values()) {
    if (relation ? !holdsForeignKey(prop) : prop.persist === false && !Object.hasOwn(row, name)) continue;
    // `populate` loads the columns of a stored parent on demand, and may drop them before the child is written.
    let loaded: unknown;
    const read = (): unknown => (Object.hasOwn(row, name) ? row[name] : (loaded ??= row[name]));
    Object.defineProperty(entity, prop.name, {
      configurable: true,
      get: () => (relation ? related(entityFor(read(), run), prop) : read()),
      set: (value: unknown) => void Reflect.set(row, name, relation ? rowFor(value) : value),
    });
  }
  return entity;
}

import { ClassShape } from '../../engine/model/class-shape.js';
import { forceValue, isReadOnly } from '../../engine/model/construct.js';
import type { Constraints } from '../../engine/model/constraints.js';
import type { Journal, Model, Property, Unshield } from '../../engine/model/model.js';
import { rulesOf } from '../../values/validators/class-rules.js';
import { errors } from '../../errors.js';
import { isList, isObject, show, defineValue, type Class, type Data } from '../../support/values.js';
import { core, isToMany, kindOf, type EntityManager, type EntityMetadata, type EntityProperty } from '../base/core.js';
import { constraintsOf } from './constraints.js';
import type { Database } from './database.js';
import { detachedReference, equip, fillReference, isEntity, isSaved, stateOf, unwrap } from '../base/entity-state.js';
import { isReadByOrm, pendingKeysOf } from './pending-keys.js';
import { linkEntities, propOf, shieldSettled } from './linking.js';
import { describeProperty, hasPlainDefault, isUsers, publicName, type MappedProperty } from './properties.js';
import { EntityRows } from './rows.js';
import { applyOnCreate, markAsStub } from './stubs.js';
import { withRules } from './validated.js';
import { deferToOwnCode } from './own-code.js';

/** An entity or embeddable, as the engine sees it. */
export class EntityModel implements Model {
  readonly name: string;
  readonly shape: ClassShape;
  readonly isEntity: boolean;
  readonly open = false;
  readonly isReadByOrm = isReadByOrm;
  readonly refusal: string | undefined;
  readonly onCreateProps: readonly EntityProperty[];
  private readonly collections: readonly EntityProperty[];
  private readonly defaulted: readonly EntityProperty[];
  private readonly plainFields: ReadonlySet<string>;
  private described: Map<string, MappedProperty> | undefined;
  private toOne: readonly MappedProperty[] | undefined;
  private constrained: { readonly by: Constraints | undefined } | undefined;
  private rowMaker: EntityRows | undefined;

  constructor(
    readonly meta: EntityMetadata,
    readonly database: Database,
  ) {
    const props = meta.props.filter(isUsers);
    this.name = meta.className;
    this.shape = new ClassShape(meta.class as Class, key => props.some(prop => publicName(prop) === key));
    this.isEntity = !meta.embeddable;
    this.collections = props.filter(isToMany);
    this.onCreateProps = props.filter(prop => prop.onCreate);
    this.defaulted = props.filter(hasPlainDefault);
    this.plainFields = plainFieldsOf(this);
    if (meta.virtual || meta.view)
      this.refusal = `${this.name} is a ${meta.view ? 'view' : 'virtual entity'}: its rows come from a query, so no factory can make one.`;
  }

  /** An EntityManager for metadata and events only. Writes go through the caller's. */
  get em(): EntityManager {
    return this.database.utility;
  }

  readonly modelOf = (meta: EntityMetadata): EntityModel => this.database.modelOf(meta);

  get properties(): ReadonlyMap<string, MappedProperty> {
    if (this.described) return this.described;
    const rules = rulesOf(this.shape.target);
    const mapped = this.meta.props.filter(isUsers).map(prop => deferToOwnCode(describeProperty(this, prop), this));
    return (this.described = new Map(mapped.map(each => [each.name, withRules(each, rules.get(each.name), this)])));
  }

  get constraints(): Constraints | undefined {
    return (this.constrained ??= { by: constraintsOf(this) }).by;
  }

  get concrete(): readonly EntityModel[] {
    const { meta } = this;
    const listed =
      meta.root.inheritanceType === 'tpt' || !meta.root.discriminatorMap || meta.discriminatorValue !== undefined;
    if (!meta.abstract && listed) return [this];
    return this.database.models.filter(model => model !== this && model.is(this) && model.concrete[0] === model);
  }

  get rows(): EntityRows {
    return (this.rowMaker ??= new EntityRows(this));
  }

  is(other: Model): boolean {
    if (!(other instanceof EntityModel)) return false;
    if (other.meta.class === this.meta.class || (this.meta.prototype as object) instanceof other.shape.target)
      return true;
    // Entities without classes of their own extend each other in metadata alone.
    const base = this.meta.extends && this.em.getMetadata().find<object>(this.meta.extends);
    return base ? this.modelOf(base).is(other) : false;
  }

  shield(attributes: Data): Unshield {
    this.toOne ??= [...this.properties.values()].filter(({ relation }) => relation && !relation.toMany);
    return shieldSettled(this.toOne, attributes);
  }

  prepare(object: object): void {
    const { discriminatorValue, root } = this.meta;
    if (this.isEntity) equip(object, this.collections);
    if (discriminatorValue !== undefined && root.discriminatorColumn && this.properties.has(root.discriminatorColumn)) {
      (object as Data)[root.discriminatorColumn] ??= discriminatorValue;
    }
  }

  assign(object: object, key: string, value: unknown, force: boolean): void {
    if (this.plainFields.has(key)) return setField(object, key, value);
    const prop = this.properties.get(key)?.prop;
    if (prop?.ref && !prop.targetMeta) value = scalarReference(object, prop, value);
    if (prop && isToMany(prop)) return;
    const hasOwnSetter = prop ? Boolean(prop.accessor || prop.setter) : true;
    if (!isReadOnly(this.meta.prototype as object, key) && !(force && hasOwnSetter)) (object as Data)[key] = value;
    else if (prop && prop.name !== key) (object as Data)[prop.name] = value;
    else forceValue(object, key, value);
  }

  link(object: object, property: Property, target: object, journal: Journal, viaPivot = false): void {
    linkEntities(this.meta, object, property, target, journal, viaPivot);
  }

  applyDefaults(object: object): void {
    for (const prop of this.defaulted)
      if ((object as Data)[prop.name] === undefined) this.assign(object, prop.name, prop.default, false);
  }

  complete(object: object, stub: boolean): void {
    const { em, meta } = this;
    if (stub) applyOnCreate(object as Data, this.onCreateProps, em);
    this.applyDefaults(object);
    if (!this.isEntity) return;
    if (stub) markAsStub(object, meta);
    const events = em.getEventManager();
    if (events.hasListeners(core.EventType.onInit, meta))
      void events.dispatchEvent(core.EventType.onInit, { entity: object, meta, em });
  }

  target(property: Property, value: unknown, journal: Journal): object {
    const targets = (property.relation?.targets ?? []) as readonly EntityModel[];
    const entity = unwrap(value);
    const wanted = targets.map(model => model.name).join(' or ');
    if (!isEntity(entity)) {
      const [only, rival] = targets;
      const row = isObject(value) && journal.isSaved(value) ? value : undefined;
      const key = only && row ? only.keyOf(row) : value;
      if (only && !rival && only.isKey(key, propOf(property))) {
        const reference = only.reference(propOf(property), key, journal);
        if (row) fillReference(this.em, reference, row as Data);
        return reference;
      }
      throw errors.invalidInput(
        `${this.name}.${property.name} holds a ${wanted}, but got ${show(value, 0)}.`,
        `Give an entity, ${rival ? '' : 'its key, '}a builder, \`associate(name)\`, or an object of overrides.`,
      );
    }

    const actual = this.modelOf(stateOf(entity).__meta);
    // An unloaded reference may have the root class of its inheritance hierarchy, not its real class.
    if (!targets.some(model => actual.is(model) || (!stateOf(entity).__initialized && model.is(actual)))) {
      throw errors.invalidInput(
        `${this.name}.${property.name} holds a ${wanted}, but got a ${actual.name}.`,
        `Give a ${wanted}.`,
      );
    }
    if (!isSaved(entity) && !stateOf(entity).outsider) {
      const queued = this.database.manager(journal.em)?.getUnitOfWork(false).getPersistStack().has(entity);
      stateOf(entity).outsider = queued ? 'queued' : 'given';
    }
    return entity;
  }

  mayHaveKey(key: unknown): boolean {
    const prop = this.meta.getPrimaryProp();
    if (prop.columnTypes?.[0] === 'uuid' && typeof key === 'string') return /^[\da-f-]{32,36}$/i.test(key);
    return this.isKey(key, prop) && !(prop.autoincrement && Number(key) < 1);
  }

  private isKey(value: unknown, { targetKey }: EntityProperty): boolean {
    const key = this.properties.get(targetKey ?? this.meta.primaryKeys[0] ?? '');
    const numeric = (key?.type === 'integer' || key?.type === 'bigint') && !key.fromJson;
    if (numeric && typeof value === 'string' && !/^-?\d+$/.test(value)) return false;
    if (this.meta.compositePK)
      return isList(value) || (isObject(value) && this.meta.primaryKeys.every(key => key in value));
    return isObject(value)
      ? !isList(value) && (core.Utils.isPrimaryKey(value) || Boolean(this.meta.getPrimaryProp().customType))
      : ['string', 'number', 'bigint'].includes(typeof value);
  }

  private reference(prop: EntityProperty, key: unknown, journal: Journal): object {
    const em = journal.saving ? this.database.manager(journal.em) : undefined;
    if (!em) return detachedReference(this.em, this.meta, key);
    const identityMap = em.getUnitOfWork(false).getIdentityMap();
    const store = identityMap.getStore(this.meta.root);
    const before = store.size;
    const entity = em.getEntityFactory().createReference<object>(this.meta.class, key, {
      merge: true,
      convertCustomTypes: false,
      schema: em.schema,
      key: prop.targetKey,
    });
    if (store.size > before) journal.onFailure(() => stateOf(entity).__initialized || identityMap.delete(entity));
    return entity;
  }

  pendingKeys(object: object): ReturnType<typeof pendingKeysOf> {
    return pendingKeysOf(this, object);
  }

  valueOnCreate(object: object, key: string, em?: object): unknown {
    return this.properties.get(key)?.prop.onCreate?.(object, this.database.manager(em) ?? this.em);
  }

  keyOf(object: object): unknown {
    if (isEntity(object)) return stateOf(object).getPrimaryKey();
    const keys = this.meta.getPrimaryProps().map(prop => (object as Data)[publicName(prop)]);
    return keys.length === 1 ? keys[0] : keys;
  }
}

function scalarReference(entity: object, prop: EntityProperty, value: unknown): object {
  const reference = value instanceof core.ScalarReference ? value : new core.ScalarReference(value, true);
  reference.bind(entity, prop.name as never);
  return reference;
}

/**
 * The scalar properties whose only accessor is MikroORM's prototype setter. That setter gives the instance an accessor
 * and makes it slow. Defining the field directly avoids that, and behaves the same.
 */
function plainFieldsOf({ meta, em }: EntityModel): Set<string> {
  const decorated = em.config.get('propagationOnPrototype') && !meta.embeddable;
  const fields = (decorated ? meta.props : []).filter(prop => {
    const descriptor = Object.getOwnPropertyDescriptor(meta.prototype, prop.name);
    const special =
      prop.primary || prop.inherited || prop.accessor || prop.setter || prop.ref || prop.persist === false;
    return kindOf(prop) === 'scalar' && !special && descriptor?.set !== undefined && descriptor.get === undefined;
  });
  return new Set(fields.map(prop => prop.name));
}

function setField(entity: object, key: string, value: unknown): void {
  if (Object.hasOwn(entity, key)) (entity as Data)[key] = value;
  else defineValue(entity, key, value);
}

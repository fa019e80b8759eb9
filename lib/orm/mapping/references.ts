import type { Model } from '../../engine/model/model.js';
import { stemOf, type KeyReference, type References } from '../../engine/model/references.js';
import { errors, suggest } from '../../errors.js';
import { simplify } from '../../support/names.js';
import { isData, remember, show } from '../../support/values.js';
import { mentions, uniqueGroupsOf } from '../../values/autofill/constraints.js';
import { holdsForeignKey, kindOf } from '../base/core.js';
import type { Databases } from './database.js';
import { EntityModel } from './entity-model.js';
import { publicName, type MappedProperty } from './properties.js';

const TENANT = /^(tenant|org|organi[sz]ation|workspace|company|firm|account|shop|store|site|team|realm)$/;

/** An entity's to-one relation or plain reference, under its role. */
export interface Holder {
  readonly property: MappedProperty;
  readonly reference: KeyReference | undefined;
}

/** Finds the plain columns that refer to entities, from the `references` option and from their names. */
export class PlainReferences implements References {
  private readonly declared = new Map<string, EntityModel | false>();
  private readonly holders = new Map<Model, ReadonlyMap<string, Holder>>();
  private byName: Map<string, EntityModel> | undefined;

  constructor(
    private readonly catalog: Databases | undefined,
    option: unknown = {},
  ) {
    if (!isData(option))
      throw errors.invalidInput(`\`references\` is ${show(option, 0)}.`, "Give an object: `{ ownerId: 'User' }`.");
    for (const [path, target] of Object.entries(option)) {
      this.checkPath(path);
      this.declared.set(path, target !== false && this.toTarget(path, target));
    }
    for (const database of catalog?.all ?? []) database.references = this;
  }

  of(model: Model, key: string, factory?: string): KeyReference | undefined {
    const entity = model instanceof EntityModel ? model : undefined;
    const property = entity?.properties.get(key);
    if (entity && !(property && isPlainColumn(entity, property))) return undefined;
    const declared = this.declaredFor(model, key, factory);
    const target = declared ?? this.namedBy(key);
    if (!target || (!declared && entity && property && !isLikelyKey(entity, property, target))) return undefined;
    const isTenant = [stemOf(key) ?? key, target.name].some(name => TENANT.test(simplify(name)));
    const mayRepeat = !entity || !property || mayHaveEqualRows(entity, property, isTenant);
    return { target, role: roleOf(stemOf(key) ?? key, target), declared: Boolean(declared), isTenant, mayRepeat };
  }

  holderOf(model: Model, role: string): string | undefined {
    return this.holdersOf(model).get(role)?.property.name;
  }

  holdersOf(model: Model): ReadonlyMap<string, Holder> {
    return remember(this.holders, model, () => {
      const holders = new Map<string, Holder>();
      for (const property of model instanceof EntityModel ? model.properties.values() : []) {
        const [target, rival] = holdsForeignKey(property.prop) ? (property.relation?.targets ?? []) : [];
        const reference = this.of(model, property.name);
        const role = reference?.role ?? (target && !rival ? roleOf(property.name, target) : undefined);
        if (role !== undefined) holders.set(role, { property, reference });
      }
      return holders;
    });
  }

  private declaredFor(model: Model, key: string, factory?: string): EntityModel | false | undefined {
    for (const [path, target] of this.declared) {
      if (!path.endsWith(`.${key}`)) continue;
      const owner = path.slice(0, -key.length - 1);
      const base = this.catalog?.find(owner);
      if (base ? model.is(base) : owner === model.name || (model.open && owner === factory)) return target;
    }
    return this.declared.get(key);
  }

  private namedBy(key: string): EntityModel | undefined {
    const stem = stemOf(key);
    if (stem === undefined) return undefined;
    this.byName ??= new Map(this.catalog?.models.filter(keyPropertyOf).map(model => [simplify(model.name), model]));
    return this.byName.get(simplify(stem)) ?? this.byName.get(`${simplify(stem)}entity`);
  }

  private toTarget(path: string, given: unknown): EntityModel {
    const target = this.catalog?.find(given);
    if (target && keyPropertyOf(target)) return target;
    const names = this.catalog?.models.map(model => model.name) ?? [];
    const problem = target
      ? `${target.name}, which has no table with a primary key of one plain column.`
      : `${show(given, 0)}, which is no entity of the ORM.${typeof given === 'string' ? suggest(given, names) : ''}`;
    throw errors.invalidInput(
      `\`references\` has "${path}" refer to ${problem}`,
      'Name an entity that has such a key, or give `false` for a column that is no reference.',
    );
  }

  /** Only a path into an entity can be checked, since DTOs and schemas are not known yet. */
  private checkPath(path: string): void {
    const [name, key = ''] = path.split('.');
    const owner = key === '' ? undefined : this.catalog?.find(name);
    const property = owner?.properties.get(key);
    if (!owner || (property && isPlainColumn(owner, property))) return;
    const hint = property ? '' : suggest(key, [...owner.properties.keys()]);
    throw errors.invalidInput(
      `\`references\` names "${path}", which is no plain column of ${owner.name}.${hint}`,
      'Name a property that holds a key and has no relation on its column.',
    );
  }
}

function roleOf(stem: string, target: Model): string {
  return `${simplify(stem)} ${target.name}`;
}

function keyPropertyOf(model: EntityModel): MappedProperty | undefined {
  const [prop, second] =
    model.isEntity && !model.refusal && model.concrete.length > 0 ? model.meta.getPrimaryProps() : [];
  return prop && !second && kindOf(prop) === 'scalar' ? model.properties.get(publicName(prop)) : undefined;
}

/** Whether the property is a column that is written as it is, and that no relation maps as well. */
function isPlainColumn({ meta, isEntity }: EntityModel, { prop, list, generated }: MappedProperty): boolean {
  if (!isEntity || kindOf(prop) !== 'scalar' || list || generated || prop.persist === false || prop.formula)
    return false;
  return !meta.relations.some(each => holdsForeignKey(each) && each.fieldNames?.includes(prop.fieldNames[0] ?? ''));
}

/** Whether a column that is named after `target` has the type of its key, and may take any such key. */
function isLikelyKey(model: EntityModel, { prop, type, choices }: MappedProperty, target: EntityModel): boolean {
  const key = keyPropertyOf(target) as MappedProperty;
  // `Order.orderId` is another name for the order itself.
  if (model.is(target) || choices || model.meta.checks.some(check => mentions(check.expression, prop))) return false;
  if (type === 'integer' || type === 'bigint') return key.type === 'integer' || key.type === 'bigint';
  if (type === 'other') return key.prop.customType?.constructor === prop.customType?.constructor && key.type === type;
  const isUuid = ({ columnTypes }: typeof prop): boolean => columnTypes?.[0] === 'uuid';
  const isWideEnough = (prop.length ?? Infinity) >= Math.min(key.prop.length ?? 36, 36);
  return type === 'string' && key.type === type && isWideEnough && (!isUuid(prop) || isUuid(key.prop));
}

/** Whether each unique constraint on the column has another one that can tell two rows apart. */
function mayHaveEqualRows(model: EntityModel, { prop }: MappedProperty, isTenant: boolean): boolean {
  const tellsApart = (other: typeof prop): boolean => {
    const property = model.properties.get(publicName(other));
    if (other === prop || property?.choices || property?.type === 'boolean') return false;
    return isTenant || (!holdsForeignKey(other) && stemOf(other.name) === undefined);
  };
  return uniqueGroupsOf(model.meta).every(group => !group.includes(prop) || group.some(tellsApart));
}

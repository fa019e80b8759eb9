import type { Journal, Property, RowMaker } from '../../engine/model/model.js';
import { errors } from '../../errors.js';
import type { Data } from '../../support/values.js';
import { core, holdsForeignKey, kindOf } from '../base/core.js';
import type { EntityModel } from './entity-model.js';
import { isEntity, isSaved } from '../base/entity-state.js';
import { detach, propOf } from './linking.js';
import type { MappedProperty } from './properties.js';
import { rowOrigins, StandIns } from './stand-ins.js';
import { applyOnCreate, isStub } from './stubs.js';
import { readQuietly } from '../../engine/model/trials.js';

/** Makes an entity's plain rows. Until they are written, their relations hold rows and entities rather than keys. */
export class EntityRows implements RowMaker {
  readonly setters: ReadonlySet<string>;
  /** Columns whose initializer gives a new value each time, such as a UUID or a date. */
  private readonly computed: readonly MappedProperty[];
  private readonly constant: readonly (readonly [string, unknown])[];
  private readonly embedded: readonly MappedProperty[];

  constructor(private readonly model: EntityModel) {
    const { shape, meta } = model;
    const columns = [...model.properties.values()].filter(({ relation, prop }) => !relation && prop.persist !== false);
    const isStored = (key: string): boolean =>
      model.properties.get(key)?.relation !== undefined || columns.some(({ name }) => name === key);
    this.setters = new Set(settersOf(meta.prototype as object).filter(key => !isStored(key)));
    // A constructor that takes arguments is called for each row, and runs the initializers then.
    const initialized = columns.filter(
      ({ name, prop }) => shape.parameters().length === 0 && shape.initializes(name, prop.name),
    );
    const [one = {}, other = {}] = initialized.length > 0 ? [shape.blank(), shape.blank()] : [];
    const isConstant = ({ prop }: MappedProperty): boolean =>
      prop.default !== undefined &&
      readQuietly(one, prop.name) === readQuietly(other, prop.name) &&
      typeof one[prop.name] !== 'object';
    this.computed = initialized.filter(column => !isConstant(column));
    this.embedded = columns.filter(({ embedding }) => embedding);

    const discriminator = meta.root.discriminatorColumn ?? '';
    this.constant = [
      ...initialized.filter(isConstant).map(({ name, prop }) => [name, one[prop.name]] as const),
      ...columns
        .filter(({ defaultValue, prop }) => defaultValue !== undefined && !prop.customType)
        .map(({ name, defaultValue }) => [name, defaultValue] as const),
      ...(model.properties.has(discriminator) ? [[discriminator, meta.discriminatorValue] as const] : []),
    ];
  }

  make(row: Data): object {
    const { model } = this;
    let blank: Data | undefined;
    for (const { name, prop } of this.computed)
      if (row[name] === undefined) row[name] = (blank ??= model.shape.blank() ?? {})[prop.name];
    for (const [name, value] of this.constant) if (row[name] === undefined) row[name] = value;
    applyOnCreate(row, model.onCreateProps, model.em);
    for (const { name } of this.embedded) this.completeEmbeddable(row[name]);
    return row;
  }

  construct(row: Data, call: (args: Data) => object, yields: (key: string, value: unknown) => boolean): void {
    const { model } = this;
    const standIns = new StandIns();
    const args = { ...row };
    for (const { name, relation } of model.properties.values())
      if (relation && name in row && model.shape.takes(name))
        args[name] = standIns.entityFor(row[name], relation.targets[0] as EntityModel);
    const unshield = model.shield(args);
    const instance = call(args);
    model.prepare(instance);

    for (const { name, prop, relation } of model.properties.values()) {
      const value = readQuietly(instance, prop.name);
      if (value === undefined || prop.persist === false || (relation && row[name] !== undefined)) continue;
      if (!yields(name, value)) continue;
      if (!relation) row[name] = value instanceof core.ScalarReference ? value.unwrap() : value;
      else if (holdsForeignKey(prop)) row[name] = this.parentFor(name, value, standIns);
      else if (value instanceof core.Collection ? value.getItems(false).length > 0 : value !== null)
        throw this.madeByConstructor(name);
    }
    unshield?.(instance);
    detach([instance]);
    rowOrigins.set(row, { model, instance });
  }

  private parentFor(name: string, value: unknown, standIns: StandIns): unknown {
    const parent = standIns.rowFor(value);
    if (isEntity(parent) && !isSaved(parent)) throw this.madeByConstructor(name);
    return parent;
  }

  private madeByConstructor(name: string): Error {
    return errors.invalidInput(
      `\`insert\` saves no entities, but the constructor of ${this.model.name} puts a new one into "${name}".`,
      'Use `create`.',
    );
  }

  private completeEmbeddable(value: unknown): void {
    for (const embeddable of [value ?? []].flat() as Data[]) {
      const model = this.model.database.models.find(({ meta }) => meta.class === embeddable.constructor);
      if (!model) continue;
      applyOnCreate(embeddable, model.onCreateProps, model.em);
      for (const { embedding, prop } of model.properties.values())
        if (embedding) this.completeEmbeddable(embeddable[prop.name]);
    }
  }

  link(row: Data, property: Property, target: object, journal: Journal, viaPivot: boolean): void {
    const prop = propOf(property);
    if (isStub(target)) throw errors.stubSaved(target.constructor.name);
    if (holdsForeignKey(prop)) row[property.name] = target;
    else if (kindOf(prop) !== 'm:n' && !isEntity(target)) (target as Data)[property.relation?.inverse ?? ''] = row;
    else if (!viaPivot) journal.defer({ object: row, property, target });
  }
}

function settersOf(prototype: object): string[] {
  const base = Object.getPrototypeOf(prototype) as object | null;
  if (!base) return [];
  const own = Object.entries(Object.getOwnPropertyDescriptors(prototype));
  return [...own.flatMap(([key, member]) => (member.set && !key.startsWith('__') ? [key] : [])), ...settersOf(base)];
}

import { chunksOf } from '../../support/chunks.js';
import type { Link, Model } from '../../engine/model/model.js';
import { errors } from '../../errors.js';
import { groupBy, type Data } from '../../support/values.js';
import { breakCircles } from '../write/circles.js';
import { kindOf, nameOf, type EntityManager, type EntityMetadata } from '../base/core.js';
import type { EntityModel } from '../mapping/entity-model.js';
import { propOf } from '../mapping/linking.js';
import type { MappedProperty } from '../mapping/properties.js';
import { RowEncoder } from './row-encoder.js';
import { writeRows } from './row-writer.js';
import { readSerializedKeys, writeSerializedKeys } from './serialized-key.js';
import { passExplicitKeys } from '../write/key-sequences.js';
import { objectsOf, type SaveSet } from '../write/save-set.js';
import type { TransactionScope } from '../write/transaction-scope.js';

type ModelOf = (row: object) => Model | undefined;

/** Inserts plain rows, parents first, and leaves their keys and foreign keys in them. */
export async function insertRows(
  scope: TransactionScope,
  em: EntityManager,
  set: SaveSet,
  modelOf: ModelOf,
): Promise<void> {
  if (!em.getPlatform().usesPivotTable() && set.links.some(link => kindOf(propOf(link.property)) === 'm:n'))
    throw errors.invalidInput('`insert` cannot write many-to-many relations without a pivot table.', 'Use `create`.');
  const transaction = await scope.transaction(em);
  await passExplicitKeys(em, transaction, set.items);
  await new Insertion(em, transaction, set, modelOf).run();
}

class Insertion {
  private readonly encoder: RowEncoder;
  private readonly rows = new Map<EntityModel, readonly Data[]>();
  private readonly unwritten: Map<EntityModel, readonly Data[]>;
  /** Nullable foreign keys in a circle, which are set once both rows exist. */
  private readonly postponed: Link[] = [];
  private broken = new Map<object, Link[]>();

  constructor(
    private readonly em: EntityManager,
    private readonly transaction: unknown,
    private readonly set: SaveSet,
    private readonly modelOf: ModelOf,
  ) {
    this.encoder = new RowEncoder(em, modelOf as (row: object) => EntityModel);
    for (const [model, items] of groupBy(set.items, item => item.model))
      this.rows.set(model as EntityModel, objectsOf(items) as Data[]);
    this.unwritten = new Map(this.rows);
  }

  async run(): Promise<void> {
    const { em, transaction, set } = this;
    for (const [{ meta }, rows] of this.rows) readSerializedKeys(em, meta, rows);
    this.broken = groupBy(await breakCircles(em, set.circles, transaction), link => link.object);
    while (this.unwritten.size > 0) {
      const [model, rows] = this.nextRows();
      await writeRows(em, transaction, model, rows, this.encoder);
    }
    for (const { object, property, target } of this.postponed)
      await this.setForeignKey(object, property as MappedProperty, target, this.versionOf(object as Data));
    await this.writeLinks();
    for (const [model, rows] of this.rows) this.encoder.flatten(model, rows);
    for (const [{ meta }, rows] of this.rows) writeSerializedKeys(em, meta, rows);
  }

  /**
   * The rows to insert next: a whole table once its parent tables are written, or else the rows whose own parents are.
   */
  private nextRows(): [EntityModel, readonly Data[]] {
    const waiting = [...this.unwritten.keys()];
    const free = waiting.find(
      model =>
        !foreignKeys(model).some(({ relation }) =>
          waiting.some(other => relation?.targets.some(target => other.is(target))),
        ),
    );
    if (free) return this.take(free, this.unwritten.get(free) ?? []);

    const pending = new Set<unknown>([...this.unwritten.values()].flat());
    const unmet = (row: Data, model: EntityModel): MappedProperty[] =>
      foreignKeys(model).filter(
        ({ name }) => pending.has(row[name]) && !this.broken.get(row)?.some(link => link.property.name === name),
      );
    for (const strict of [true, false]) {
      for (const [model, rows] of this.unwritten) {
        const ready = rows.filter(row => unmet(row, model).every(({ relation }) => !strict && !relation?.required));
        if (ready.length === 0) continue;
        for (const row of ready) for (const property of unmet(row, model)) this.postpone(row, property);
        return this.take(model, ready);
      }
    }
    throw errors.cycle(
      `The rows of ${waiting.map(model => model.name).join(' and ')} require one another.`,
      'Make one of the relations nullable.',
    );
  }

  private take(model: EntityModel, rows: readonly Data[]): [EntityModel, readonly Data[]] {
    const all = this.unwritten.get(model) ?? [];
    const taken = rows === all ? undefined : new Set(rows);
    const rest = taken ? all.filter(row => !taken.has(row)) : [];
    if (rest.length > 0) this.unwritten.set(model, rest);
    else this.unwritten.delete(model);
    return [model, rows];
  }

  private postpone(row: Data, property: MappedProperty): void {
    this.postponed.push({ object: row, property, target: row[property.name] as object });
    row[property.name] = null;
  }

  /** The driver increments a version column in every update that does not set it. */
  private versionOf(row: Data): Data {
    const model = this.modelOf(row) as EntityModel;
    const { versionProperty } = model.meta;
    const version = versionProperty && this.encoder.encode(model, [row])[0]?.[versionProperty];
    return version ? { [versionProperty]: version } : {};
  }

  private async setForeignKey(holder: object, property: MappedProperty, target: object, columns?: Data): Promise<void> {
    const { meta } = this.modelOf(holder) as EntityModel;
    const keys = this.encoder.keyValues(holder);
    const where = Object.fromEntries(
      meta
        .getPrimaryProps()
        .flatMap(prop => prop.fieldNames)
        .map((field, i) => [field, keys[i]]),
    );
    const data = { ...columns, [property.prop.name]: this.encoder.foreignKey(property, target) };
    await this.em.getDriver().nativeUpdate(nameOf(meta), where, data, {
      ctx: this.transaction,
      convertCustomTypes: false,
      schema: this.em.schema,
    });
    if (this.rows.has(this.modelOf(holder) as EntityModel) && holder.constructor.name === 'Object')
      (holder as Data)[property.name] = target;
  }

  /** Writes the pivot rows, and the foreign keys of saved children that now belong to a new row. */
  private async writeLinks(): Promise<void> {
    const { em, encoder } = this;
    const pivots = new Map<EntityMetadata, Map<string, Data>>();
    for (const { object, property, target } of this.set.links) {
      const prop = propOf(property);
      if (kindOf(prop) !== 'm:n') {
        await this.setForeignKey(
          target,
          this.modelOf(target)?.properties.get(property.relation?.inverse ?? '') as MappedProperty,
          object,
        );
        continue;
      }
      const meta = em.getMetadata().get<object>(prop.pivotEntity);
      const row = encoder.pivotRow(prop, object, target);
      pivots.set(
        meta,
        (pivots.get(meta) ?? new Map<string, Data>()).set(JSON.stringify(Object.entries(row).sort()), row),
      );
    }
    const size = em.config.get('batchSize');
    for (const [meta, unique] of pivots) {
      for (const rows of chunksOf([...unique.values()], size)) {
        await em.getDriver().nativeInsertMany(nameOf(meta), rows, {
          ctx: this.transaction,
          convertCustomTypes: false,
          processCollections: false,
          schema: em.schema,
        });
      }
    }
  }
}

function foreignKeys(model: EntityModel): MappedProperty[] {
  return [...model.properties.values()].filter(({ relation }) => relation?.owning && !relation.toMany);
}

import { chunksOf } from '../../support/chunks.js';
import type { Link, Model, ModelFinder } from '../../engine/model/model.js';
import { errors } from '../../errors.js';
import { groupBy, messageOf, show, remember, type Data } from '../../support/values.js';
import { breakCircles, passExplicitKeys } from '../write/keys.js';
import { kindOf, nameOf, type EntityManager, type EntityMetadata } from '../base/core.js';
import type { EntityModel } from '../mapping/entity-model.js';
import { propOf } from '../mapping/linking.js';
import { foreignKeysOf, type MappedProperty } from '../mapping/properties.js';
import { RowEncoder } from './row-encoder.js';
import { objectsOf, type SaveSet } from '../write/save-set.js';
import type { TransactionScope } from '../write/transaction-scope.js';
import { columnOf, importedObjectId } from '../base/columns.js';
import { RowWriter } from './row-writer.js';

/** The model of each row that `insert` has returned, which is a plain object. */
export const insertedRows = new WeakMap<object, Model>();

/** Inserts plain rows, parents first, and leaves their keys and foreign keys in them. */
export async function insertRows(
  scope: TransactionScope,
  em: EntityManager,
  set: SaveSet,
  modelOf: ModelFinder['modelOf'],
): Promise<void> {
  if (!em.getPlatform().usesPivotTable() && set.links.some(link => kindOf(propOf(link.property)) === 'm:n'))
    throw errors.invalidInput('`insert` cannot write many-to-many relations without a pivot table.', 'Use `create`.');
  const transaction = await scope.transaction(em);
  await passExplicitKeys(em, transaction, set);
  await new Insertion(em, transaction, set, modelOf as (row: object) => EntityModel).run();
}

class Insertion {
  private readonly encoder: RowEncoder;
  private readonly writer: RowWriter;
  private readonly unwritten = new Map<EntityModel, readonly Data[]>();
  /** Nullable foreign keys in a circle, which are set once both rows exist. */
  private readonly postponed: Link[] = [];

  constructor(
    private readonly em: EntityManager,
    private readonly transaction: unknown,
    private readonly set: SaveSet,
    private readonly modelOf: (row: object) => EntityModel,
  ) {
    this.encoder = new RowEncoder(em, modelOf);
    this.writer = new RowWriter(em, transaction, this.encoder);
    for (const [model, items] of groupBy(set.items, item => item.model))
      this.unwritten.set(model as EntityModel, objectsOf(items) as Data[]);
  }

  async run(): Promise<void> {
    const { em, transaction, set } = this;
    const tables = [...this.unwritten];
    for (const [{ meta }, rows] of tables) readSerializedKeys(em, meta, rows);
    const broken = groupBy(await breakCircles(em, transaction, set), link => link.object);
    while (this.unwritten.size > 0) await this.writer.write(...this.nextRows(broken));
    for (const { object, property, target } of this.postponed) {
      await this.setForeignKey(object, property as MappedProperty, target, this.versionOf(object as Data));
      (object as Data)[property.name] = target;
    }
    await this.writeLinks();
    for (const [model, rows] of tables) this.encoder.flatten(model, rows);
    for (const [{ meta }, rows] of tables) writeSerializedKeys(em, meta, rows);
  }

  /**
   * The rows to insert next: a whole table once its parent tables are written, or else the rows whose own parents are.
   */
  private nextRows(broken: ReadonlyMap<object, Link[]>): [EntityModel, readonly Data[]] {
    const waiting = [...this.unwritten.keys()];
    const isWaiting = (target: Model): boolean => waiting.some(other => other.is(target));
    const free = waiting.find(model => !foreignKeysOf(model).some(({ relation }) => relation?.targets.some(isWaiting)));
    if (free) return this.take(free, this.unwritten.get(free) ?? []);

    const pending = new Set<unknown>([...this.unwritten.values()].flat());
    const unmet = (row: Data, model: EntityModel): MappedProperty[] =>
      foreignKeysOf(model).filter(
        ({ name }) => pending.has(row[name]) && !broken.get(row)?.some(link => link.property.name === name),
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
    const model = this.modelOf(row);
    const { versionProperty } = model.meta;
    const version = versionProperty && this.encoder.encode(model, [row])[0]?.[versionProperty];
    return version ? { [versionProperty]: version } : {};
  }

  private async setForeignKey(holder: object, property: MappedProperty, target: object, columns?: Data): Promise<void> {
    const { meta } = this.modelOf(holder);
    const keys = this.encoder.keyValues(holder);
    const fields = meta.getPrimaryProps().flatMap(prop => prop.fieldNames);
    const where = Object.fromEntries(fields.map((field, i) => [field, keys[i]]));
    const data = { ...columns, [property.prop.name]: this.encoder.foreignKey(property, target) };
    await this.em.getDriver().nativeUpdate(nameOf(meta), where, data, this.writer.options());
  }

  /** Writes the pivot rows, and the foreign keys of saved children that now belong to a new row. */
  private async writeLinks(): Promise<void> {
    const { em, encoder } = this;
    const pivots = new Map<EntityMetadata, Map<string, Data>>();
    for (const { object, property, target } of this.set.links) {
      const prop = propOf(property);
      if (kindOf(prop) !== 'm:n') {
        const inverse = this.modelOf(target).properties.get(property.relation?.inverse ?? '');
        await this.setForeignKey(target, inverse as MappedProperty, object);
        continue;
      }
      const row = encoder.pivotRow(prop, object, target);
      const unique = remember(pivots, em.getMetadata().get<object>(prop.pivotEntity), () => new Map<string, Data>());
      unique.set(JSON.stringify(Object.entries(row).sort()), row);
    }
    for (const [meta, unique] of pivots)
      for (const rows of chunksOf([...unique.values()], em.config.get('batchSize')))
        await em.getDriver().nativeInsertMany(nameOf(meta), rows, this.writer.options());
  }
}

/** An entity's `id` is an accessor for its `_id`. A plain row has none, so the one is copied to the other. */
function readSerializedKeys(em: EntityManager, meta: EntityMetadata, rows: readonly Data[]): void {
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

function writeSerializedKeys(em: EntityManager, meta: EntityMetadata, rows: readonly Data[]): void {
  const [serialized, key] = [meta.props.find(prop => prop.serializedPrimaryKey), meta.getPrimaryProps()[0]];
  if (!serialized || !key) return;
  for (const row of rows) row[serialized.name] = em.getPlatform().normalizePrimaryKey(row[key.name] as string);
}

import type { Link, Model, ModelFinder } from '../../engine/model/model.js';
import { errors } from '../../errors.js';
import { groupBy, messageOf, show, type Data } from '../../support/values.js';
import { breakCircles, passExplicitKeys } from '../write/keys.js';
import { kindOf, type EntityManager, type EntityMetadata } from '../base/core.js';
import type { EntityModel } from '../mapping/entity-model.js';
import { propOf } from '../mapping/linking.js';
import { foreignKeysOf, type MappedProperty } from '../mapping/properties.js';
import { RowEncoder } from './row-encoder.js';
import { objectsOf, type SaveSet } from '../write/save-set.js';
import type { TransactionScope } from '../write/transaction-scope.js';
import { columnOf, importedObjectId } from '../base/columns.js';
import { RowWriter } from './row-writer.js';

type Tables = Map<EntityModel, Data[]>;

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
  const tables: Tables = new Map();
  for (const [model, items] of groupBy(set.items, item => item.model))
    tables.set(model as EntityModel, objectsOf(items) as Data[]);
  for (const [{ meta }, rows] of tables) readSerializedKeys(em, meta, rows);
  const broken = groupBy(await breakCircles(em, transaction, set), link => link.object);

  const encoder = new RowEncoder(em, modelOf as (row: object) => EntityModel);
  const writer = new RowWriter(em, transaction, encoder);
  const postponed: Link[] = [];
  const unwritten = new Map(tables);
  while (unwritten.size > 0) await writer.write(...takeNext(unwritten, broken, postponed));
  for (const link of postponed) await writer.writePostponed(link);
  await writer.writeLinks(set.links);
  for (const [model, rows] of tables) encoder.flatten(model, rows);
  for (const [{ meta }, rows] of tables) writeSerializedKeys(em, meta, rows);
}

/**
 * Takes the rows to insert next: a whole table once its parent tables are written, or else the rows whose own parents
 * are. A nullable foreign key in a circle is emptied and added to `postponed`, to be set once both rows exist.
 */
function takeNext(unwritten: Tables, broken: ReadonlyMap<object, Link[]>, postponed: Link[]): [EntityModel, Data[]] {
  const waiting = [...unwritten.keys()];
  const isWaiting = (target: Model): boolean => waiting.some(other => other.is(target));
  for (const [model, rows] of unwritten) {
    if (foreignKeysOf(model).some(({ relation }) => relation?.targets.some(isWaiting))) continue;
    unwritten.delete(model);
    return [model, rows];
  }

  const pending = new Set<unknown>([...unwritten.values()].flat());
  const unmet = (row: Data, model: EntityModel): MappedProperty[] =>
    foreignKeysOf(model).filter(
      ({ name }) => pending.has(row[name]) && !broken.get(row)?.some(link => link.property.name === name),
    );
  for (const strict of [true, false]) {
    for (const [model, rows] of unwritten) {
      const parts = groupBy(rows, row => unmet(row, model).every(({ relation }) => !strict && !relation?.required));
      const [ready, rest] = [parts.get(true), parts.get(false)];
      if (!ready) continue;
      for (const row of ready)
        for (const property of unmet(row, model)) {
          postponed.push({ object: row, property, target: row[property.name] as object });
          row[property.name] = null;
        }
      if (rest) unwritten.set(model, rest);
      else unwritten.delete(model);
      return [model, ready];
    }
  }
  throw errors.cycle(
    `The rows of ${waiting.map(model => model.name).join(' and ')} require one another.`,
    'Make one of the relations nullable.',
  );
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

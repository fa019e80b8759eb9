import { dropEverything } from './drop-all.js';
import type { EntityManager, MikroORM } from '../../orm/base/core.js';
import { query } from '../../orm/base/connections.js';
import { creationScript, describedSchema } from './generator.js';
import { digestOf, Inventory, type Item } from '../catalog/inventory.js';
import { isCopy, type Mark } from './mark.js';
import { sharersOf } from '../location/sharing.js';
import { dialectOf } from '../dialects/index.js';

/** What a test database holds at the start of a run, and whether mikro-factory made it. */
export interface Survey {
  readonly name: string | undefined;
  readonly contents: Inventory;
  readonly mark: Mark | undefined;
  /** Building its schema again would lose nothing that someone else made. */
  readonly isOurs: boolean;
}

/** Gives nothing for a database that is not ours. */
export async function readMark(em: EntityManager): Promise<Mark | undefined> {
  return dialectOf(em).workers.marks?.read((sql, params) => query(em, sql, params));
}

/** No mark is stored on MongoDB, nor in a database that another role owns. */
export async function writeMark(em: EntityManager, mark: Mark): Promise<void> {
  await dialectOf(em).workers.marks?.write((sql, params) => query(em, sql, params), mark);
}

/** `dropEverything` spares routines that migrations may rely on, but in a database of ours they go too. */
export async function dropContents(em: EntityManager, { items }: Inventory): Promise<void> {
  if (items.length === 0) return;
  await dropEverything(em);
  for (const { name } of items.filter(item => item.kind === 'routine'))
    for (const sql of dialectOf(em).schema.routineDrops?.(name) ?? []) await query(em, sql);
}

/** Changes whenever the entities would give another schema. */
export async function fingerprintOf(orm: MikroORM): Promise<string> {
  return digestOf(await Promise.all(sharersOf(orm).map(creationScript)));
}

/** Changes with the database's objects. It takes a connection, so it cannot be read inside a reset's transaction. */
export async function catalogDigestOf(orm: MikroORM): Promise<string> {
  const inventory = await Inventory.of(orm);
  return (await inventory.withoutIdleMigrator()).digest;
}

/** Records that all that the database holds now is ours. */
export async function markContents(orm: MikroORM, fingerprint: string): Promise<void> {
  const mark = await readMark(orm.em);
  if (!mark || isCopy(mark)) return;
  await writeMark(orm.em, { made: mark.made, fingerprint, catalog: await catalogDigestOf(orm) });
}

/**
 * Whether building the schema again would lose nothing that someone else made: the database is as we left it, or it
 * has no rows and no object but those that we made from the same entities.
 */
export async function isStillOurs(
  orm: MikroORM,
  mark: Mark,
  contents: Inventory,
  fingerprint: string,
): Promise<boolean> {
  if (mark.catalog === contents.digest) return true;
  if (mark.fingerprint !== fingerprint || contents.migrationsTable) return false;

  const described = new Set<Item>();
  for (const table of sharersOf(orm).flatMap(sharer => describedSchema(sharer).getTables())) {
    const found = contents.find(table);
    if (!found) continue;
    if (found.kind !== 'table') return false;
    described.add(found);
    for (const part of contents.partsOf(found, 'column', 'primary', 'check')) {
      const isOurs = table
        .getColumns()
        .some(({ name, enumItems }) =>
          part.kind === 'check' ? enumItems?.length && part.name === `${table.name}_${name}_check` : part.name === name,
        );
      if (isOurs || part.kind === 'primary') described.add(part);
    }
  }
  const script = (await Promise.all(sharersOf(orm).map(creationScript))).join('\n').toLowerCase();
  const names = new Set(script.split(/["`]/));
  const isScripted = ({ kind, name }: Item): boolean =>
    kind !== 'table' && kind !== 'column' && names.has(name.toLowerCase());
  if (!contents.items.every(item => described.has(item) || isScripted(item))) return false;

  for (const table of contents.items.filter(item => item.kind === 'table')) {
    // Only SQLite gives a table's SQL. It has the checks there, and not as items of their own.
    const sql = table.definition.toLowerCase();
    if ((/\bcheck\s*\(/.test(sql) && !script.includes(sql)) || (await contents.hasRows(table))) return false;
  }
  return true;
}

import { createHash } from 'node:crypto';
import { isOurs } from '../../sql/quoting.js';
import type { EntityManager, MikroORM } from '../../orm/base/core.js';
import { query, quote } from '../../orm/base/connections.js';
import { introspect, type TablePlace } from '../schema/generator.js';
import { namedSchemas } from '../location/location.js';
import { dialectOf } from '../dialects/index.js';
import { groupBy } from '../../support/values.js';
import { isMigrationsTable } from './names.js';

type Kind =
  | 'table'
  | 'view'
  | 'column'
  | 'primary'
  | 'unique'
  | 'index'
  | 'check'
  | 'trigger'
  | 'routine'
  | 'type'
  | 'schema'
  | 'other';

/** One object in a database. The digest in a mark covers the names and the order of these fields. */
export interface Item {
  readonly kind: Kind;
  /** Its schema, MySQL database or attached SQLite file. */
  readonly space: string;
  /** The table that it belongs to. A table belongs to itself. */
  readonly owner: string;
  readonly name: string;
  /** Its SQL, or a column's type. */
  readonly definition: string;
  /** `[not] null [default ...]` for a column, the columns of an index, or `visible` for a table that needs no qualifying. */
  readonly detail: string;
}

/** All objects of a database, as its catalog lists them. */
export class Inventory {
  private readonly byOwner: Map<string, Item[]>;

  private constructor(
    private readonly em: EntityManager,
    readonly items: readonly Item[],
  ) {
    this.byOwner = groupBy(items, item => item.owner.toLowerCase());
  }

  static async of(orm: MikroORM): Promise<Inventory> {
    const text = (value: unknown): string => (typeof value === 'string' || Buffer.isBuffer(value) ? String(value) : '');
    const { em } = orm;
    const { catalog } = dialectOf(em);
    const rows = await (catalog?.listItems((sql, params) => query(em, sql, params), namedSchemas(em)) ??
      introspect(orm));
    const items = rows.map(row => ({
      kind: text(row.kind) as Kind,
      space: text(row.space),
      owner: text(row.owner),
      name: text(row.name),
      definition: text(row.definition),
      detail: text(row.detail),
    }));
    return new Inventory(
      em,
      items.filter(item => !isOurs(item.owner) && !isOurs(item.name)),
    );
  }

  get digest(): string {
    return digestOf(this.items.map(item => JSON.stringify(item)).sort());
  }

  get migrationsTable(): Item | undefined {
    return this.items.find(({ kind, name }) => kind === 'table' && isMigrationsTable(this.em, name));
  }

  /** Whether the name `wanted` means the one that was `found` in the catalog. */
  same(found: string, wanted: string): boolean {
    const { namesIgnoreCase, longestName } = dialectOf(this.em).schema;
    const stored = wanted.slice(0, longestName);
    return namesIgnoreCase ? found.toLowerCase() === stored.toLowerCase() : found === stored;
  }

  /** The table or view that a query for this name would read. */
  find({ name, schema }: TablePlace): Item | undefined {
    const isDefault = !schema || schema === this.em.getPlatform().getDefaultSchemaName();
    const candidates = this.byOwner.get(name.slice(0, dialectOf(this.em).schema.longestName).toLowerCase()) ?? [];
    const named = candidates.filter(item => ['table', 'view'].includes(item.kind) && this.same(item.name, name));
    return named.find(item => item.space === schema) ?? named.find(item => isDefault && item.detail === 'visible');
  }

  partsOf(table: Item, ...kinds: Kind[]): Item[] {
    return (this.byOwner.get(table.name.toLowerCase()) ?? []).filter(
      item => item.space === table.space && item.owner === table.name && kinds.includes(item.kind),
    );
  }

  async hasRows(table: Item): Promise<boolean> {
    const name = [table.space, table.name].filter(Boolean).map(part => quote(this.em, part));
    return Number((await query(this.em, `select count(*) as n from ${name.join('.')}`))[0]?.n) > 0;
  }

  /** A migrator creates its table even to list pending migrations, so an empty one is left out. */
  async withoutIdleMigrator(): Promise<Inventory> {
    const table = this.migrationsTable;
    if (!table || (await this.hasRows(table))) return this;
    return new Inventory(
      this.em,
      this.items.filter(item => item.space !== table.space || item.owner !== table.name),
    );
  }
}

/** Marks store these digests, so the digest of a list of texts must never change. */
export function digestOf(parts: readonly unknown[]): string {
  return createHash('sha256').update(JSON.stringify(parts)).digest('hex').slice(0, 24);
}

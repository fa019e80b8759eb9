import { createHash } from 'node:crypto';
import type { Data } from '../../support/values.js';
import { migrationsTableOf } from './names.js';
import { isOurs } from '../../sql/quoting.js';
import type { EntityManager, MikroORM } from '../../orm/base/core.js';
import { query, quote } from '../../orm/base/connections.js';
import { introspect, type TablePlace } from '../schema/generator.js';
import { MYSQL, POSTGRESQL, sqlite } from './inventory-queries.js';
import { namedSchemas } from '../location/location.js';
import { dialectOf } from '../dialects/index.js';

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

/** One object in a database. */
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

/** Where other tools record the migrations that they ran. */
const MIGRATION_TABLES =
  /^(mikro_orm_migrations|knex_migrations|kysely_migration|pgmigrations|schema_migrations|_prisma_migrations|__drizzle_migrations|sequelizemeta|flyway_schema_history|databasechangelog)$/i;

/** What a database holds, by its own catalog. */
export class Inventory {
  private readonly byOwner = new Map<string, Item[]>();

  private constructor(
    private readonly em: EntityManager,
    readonly items: readonly Item[],
  ) {
    for (const item of items) {
      const key = item.owner.toLowerCase();
      this.byOwner.set(key, [...(this.byOwner.get(key) ?? []), item]);
    }
  }

  static async of(orm: MikroORM): Promise<Inventory> {
    const text = (value: unknown): string => (typeof value === 'string' || Buffer.isBuffer(value) ? String(value) : '');
    const items = (await list(orm)).map(row => ({
      kind: text(row.kind) as Kind,
      space: text(row.space),
      owner: text(row.owner),
      name: text(row.name),
      definition: text(row.definition),
      detail: text(row.detail),
    }));
    return new Inventory(
      orm.em,
      items.filter(item => !isOurs(item.owner) && !isOurs(item.name)),
    );
  }

  get digest(): string {
    return digestOf(this.items.map(item => JSON.stringify(item)).sort());
  }

  get migrationsTable(): Item | undefined {
    const configured = migrationsTableOf(this.em).name;
    return this.items.find(
      ({ kind, name }) => kind === 'table' && (name === configured || MIGRATION_TABLES.test(name)),
    );
  }

  /** Whether the database takes two names for the same. PostgreSQL cuts long ones short. */
  same(found: string, wanted: string): boolean {
    return dialectOf(this.em).name === 'postgresql'
      ? found === wanted.slice(0, 63)
      : found.toLowerCase() === wanted.toLowerCase();
  }

  /** The table or view that a query for this one would read. */
  find({ name, schema }: TablePlace): Item | undefined {
    const isDefault = !schema || schema === this.em.getPlatform().getDefaultSchemaName();
    const candidates = this.byOwner.get(name.toLowerCase()) ?? this.byOwner.get(name.slice(0, 63).toLowerCase()) ?? [];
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

  without(table: Item): Inventory {
    return new Inventory(
      this.em,
      this.items.filter(item => item.space !== table.space || item.owner !== table.name),
    );
  }
}

export function digestOf(parts: readonly string[]): string {
  return createHash('sha256').update(JSON.stringify(parts)).digest('hex').slice(0, 24);
}

async function list(orm: MikroORM): Promise<Data[]> {
  const { em } = orm;
  const rows: Data[] = [];
  const add = (found: Data[], space: string, isDefault: boolean): void => {
    for (const row of found) {
      const isVisible = isDefault && (row.kind === 'table' || row.kind === 'view');
      rows.push({ ...row, space, detail: isVisible ? 'visible' : row.detail });
    }
  };
  switch (dialectOf(em).name) {
    case 'postgresql':
      return query(em, POSTGRESQL);
    case 'mysql': {
      const current = String((await query(em, 'select database() as name'))[0]?.name);
      for (const space of new Set([current, ...namedSchemas(em)]))
        for (const sql of MYSQL) add(await query(em, sql, [space]), space, space === current);
      return rows;
    }
    case 'sqlite':
      for (const { name } of await query(
        em,
        "select name from pragma_database_list where name <> 'temp' order by seq",
      )) {
        const space = String(name);
        // SQLite looks for an unqualified name in every attached file.
        add(await query(em, sqlite(quote(em, space), em.getPlatform().quoteValue(space))), space, true);
      }
      return rows;
    default:
      return introspect(orm);
  }
}

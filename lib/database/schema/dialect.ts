import type { Column, DatabaseTable, ForeignKey } from '@mikro-orm/sqlite';
import type { EntityManager } from '../../orm/base/core.js';
import type { Data } from '../../support/values.js';
import type { Query } from '../../sql/query.js';
import { identifier, isOurs } from '../../sql/quoting.js';
import type { DialectName } from '../../sql/tokens.js';
import type { TablePlace } from './generator.js';

export type TypeFamily = 'boolean' | 'integer' | 'fraction' | 'text' | 'time';

export interface DropScope {
  readonly migrationsTable: TablePlace;
  readonly otherDatabases: readonly string[];
}

/** What differs between databases in building, comparing and dropping a schema. */
export interface SchemaDialect {
  /** Names of tables and columns that differ only in case mean the same. */
  readonly namesIgnoreCase: boolean;
  /** A longer name is cut to this length. */
  readonly longestName: number;
  /** A schema change commits, so what was created before a failure stays. */
  readonly commitsDdl: boolean;
  /** For each family of a property's type, the families of a column that would refuse or change its values. */
  readonly typeClashes: Partial<Record<TypeFamily, TypeFamily[]>>;
  /** Statements around a batch of schema changes, which put off foreign key checks or limit the wait for locks. */
  readonly batch: { readonly before: readonly string[]; readonly after: readonly string[] };
  /** Gives the statement that adds a column with its keys and checks. Without it, MikroORM writes the statements. */
  readonly addColumn?: (em: EntityManager, table: DatabaseTable, column: Column, keys: ForeignKey[]) => string;
  /** Gives the statements of `dropEverything`. Without it, only the tables of entities can be dropped. */
  readonly dropStatements: ((query: Query, scope: DropScope) => Promise<string[]>) | undefined;
  /** The statements that drop a routine of ours which `dropStatements` may have spared. */
  routineDrops?(name: string): string[];
  /** Runs `work`, which drops tables, so that tables whose foreign keys form a cycle can go. */
  whileDropping?(query: Query, work: () => Promise<void>): Promise<void>;
}

/** The drop statements for rows with `kind`, `owner` and `name`. Our own tables are left out. */
export function dropsOf(dialect: DialectName, objects: readonly Data[]): string[] {
  return (objects as { kind: string; owner: string; name: string }[])
    .filter(({ name }) => !isOurs(name))
    .map(({ kind, owner, name }) => `drop ${kind} if exists ${identifier(dialect, owner, name)}`);
}

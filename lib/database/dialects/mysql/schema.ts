import type { Query } from '../../../sql/query.js';
import { identifier, inDatabases, literal } from '../../../sql/quoting.js';
import { dropsOf, type DropScope, type SchemaDialect } from '../../schema/dialect.js';

export const schema: SchemaDialect = {
  namesIgnoreCase: true,
  longestName: Infinity,
  commitsDdl: true,
  typeClashes: {
    boolean: ['text', 'time'],
    integer: ['text', 'time'],
    fraction: ['boolean', 'integer', 'text', 'time'],
    text: ['boolean', 'integer', 'fraction'],
    time: ['boolean', 'integer', 'fraction'],
  },
  batch: {
    before: [
      'set @mikro_factory_checks = @@foreign_key_checks, @mikro_factory_wait = @@lock_wait_timeout',
      'set foreign_key_checks = 0, lock_wait_timeout = 10',
    ],
    after: ['set foreign_key_checks = @mikro_factory_checks, lock_wait_timeout = @mikro_factory_wait'],
  },
  dropStatements,
  routineDrops: name => ['function', 'procedure'].map(kind => `drop ${kind} if exists ${identifier('mysql', name)}`),
};

async function dropStatements(query: Query, { migrationsTable, otherDatabases: others }: DropScope): Promise<string[]> {
  const logMade = `(select create_time from information_schema.tables
    where table_schema = database() and table_name = ${literal('mysql', migrationsTable.name)})`;
  const programs = `(
    select routine_type as kind, routine_schema as owner, routine_name as name, created
    from information_schema.routines where ${inDatabases('routine_schema', others)} and routine_type <> 'PACKAGE BODY'
    union all select 'event', event_schema, event_name, created
    from information_schema.events where ${inDatabases('event_schema', others)}) programs`;
  const objects = [
    ...(await query(`select kind, owner, name from ${programs} where created >= ${logMade}`)),
    ...(await query(`select if(table_type = 'VIEW', 'view', 'table') as kind, table_schema as owner, table_name as name
      from information_schema.tables where ${inDatabases('table_schema', others)} and table_type <> 'TEMPORARY'`)),
  ];
  // Times are in whole seconds, so the next migrations table must not share its second with a routine that stays.
  return [...dropsOf('mysql', objects), `do (select sleep(1) from ${programs} where created = now() limit 1)`];
}

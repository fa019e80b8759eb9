import type { Query } from '../../../sql/query.js';
import { identifier, literal } from '../../../sql/quoting.js';
import type { DropScope, SchemaDialect } from '../../schema/dialect.js';

/** PostgreSQL's catalogs in the order of dropping, each with the prefix of its columns. */
const IN_SCHEMAS = {
  pg_class: 'rel',
  pg_proc: 'pro',
  pg_type: 'typ',
  pg_operator: 'opr',
  pg_opfamily: 'opf',
  pg_collation: 'coll',
  pg_conversion: 'con',
  pg_ts_config: 'cfg',
  pg_ts_dict: 'dict',
};
const IN_DATABASE = { pg_publication: 'pub', pg_foreign_server: 'srv', pg_foreign_data_wrapper: 'fdw' };

export const schema: SchemaDialect = {
  namesIgnoreCase: false,
  longestName: 63,
  commitsDdl: false,
  typeClashes: {
    boolean: ['integer', 'fraction', 'text', 'time'],
    integer: ['boolean', 'text', 'time'],
    fraction: ['boolean', 'integer', 'text', 'time'],
    text: ['boolean', 'integer', 'fraction'],
    time: ['boolean', 'integer', 'fraction'],
  },
  // Another connection's open transaction, as in psql, would otherwise block the batch for ever.
  batch: { before: ["set local lock_timeout = '10s'"], after: [] },
  dropStatements,
};

/** The age of an object is told by its id: ids rise with time, and a copy of a database keeps them. */
async function dropStatements(query: Query, { migrationsTable }: DropScope): Promise<string[]> {
  const log = identifier('postgresql', migrationsTable.schema, migrationsTable.name);
  const logId = `to_regclass(${literal('postgresql', log)})::oid`;
  const [found] = await query(`select ${logId} as id`);
  const migrated = Boolean(found?.id) && (await query(`select 1 from ${log} limit 1`)).length > 0;

  const ours = "'^(mikro_factory_|_mikro_factory|mikro_factory$)'";
  const schemas = `(select oid from pg_namespace where nspname !~ '^pg_|^information_schema$' and nspname !~ ${ours})`;
  const independent = `not exists (select 1 from pg_depend where classid = o.tableoid and objid = o.oid and objsubid = 0 and deptype in ('e', 'i'))`;
  const oldestTable = `(select min(oid) from pg_class o where relkind in ('r', 'p') and relnamespace in ${schemas}
    and relname !~ ${ours} and oid is distinct from ${logId} and ${independent})`;
  const young = `o.oid > ${migrated ? logId : oldestTable}`;
  const mine = (prefix: string): string => `pg_has_role(${prefix}owner, 'usage')`;
  const conditions: Record<string, string> = {
    pg_class: `relkind in ('r', 'p', 'v', 'm', 'S', 'f') and relname !~ ${ours}`,
    // A schema that was built from entities has its enums before its tables.
    pg_type: migrated ? young : `(typtype = 'e' or ${young})`,
  };
  const sources = [
    `pg_event_trigger o where ${mine('evt')} and ${young}`,
    ...Object.entries(IN_DATABASE).map(([catalog, prefix]) => `${catalog} o where ${mine(prefix)} and ${young}`),
    ...Object.entries(IN_SCHEMAS).map(
      ([catalog, prefix]) =>
        `${catalog} o where ${mine(prefix)} and ${prefix}namespace in ${schemas} and ${conditions[catalog] ?? young}`,
    ),
    `pg_cast o where exists (select 1 from pg_type where oid in (castsource, casttarget) and ${mine('typ')})
      and ${migrated} and ${young}`,
    `pg_extension o where ${mine('ext')} and ${migrated} and ${young}`,
    `pg_namespace o where ${mine('nsp')} and oid in ${schemas} and nspname <> 'public' and ${young}`,
  ];
  const objects = sources.map(
    (source, step) => `select ${step} as step, tableoid, oid from ${source} and ${independent}`,
  );
  const rows = await query(
    `select 'drop ' || replace(type, '-', ' ') || ' if exists ' || identity || ' cascade' as statement
    from (${objects.join(' union all ')}) o (step, catalog, id), pg_identify_object(catalog, id, 0) order by step, id desc`,
  );
  return rows.map(row => String(row.statement));
}

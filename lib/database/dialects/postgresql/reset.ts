import { codeOf } from '../../../support/values.js';
import { identifier, literal } from '../../../sql/quoting.js';
import { danglingKey, WAIT_SECONDS, runAll, type ResetDialect, type Replacement } from '../../reset/dialect.js';
import type { Query } from '../../../sql/query.js';
import { TABLES_VERSION } from './state.js';

const FOREIGN_KEY_VIOLATION = '23503';
const MUTE_EVENT_TRIGGERS =
  "select set_config('session_replication_role', 'replica', true) where current_setting('is_superuser') = 'on'";
const SETTINGS = {
  row_security: 'off',
  datestyle: 'ISO, YMD',
  intervalstyle: 'postgres',
  timezone: 'UTC',
  extra_float_digits: '3',
  bytea_output: 'hex',
  statement_timeout: '0',
  lock_timeout: `${WAIT_SECONDS}s`,
};

const text = (value: string): string => literal('postgresql', value);

/** The name of a table, or of the one that it is a partition of, as `Table.quoted` has it. */
const quotedRoot = (id: string): string =>
  `(select '"' || replace(nspname, '"', '""') || '"."' || replace(relname, '"', '""') || '"'
  from pg_class r join pg_namespace n on n.oid = relnamespace where r.oid = coalesce(pg_partition_root(${id}), ${id}))`;

/** A table's owner may run all of these statements, and a rollback undoes them. */
export const reset: ResetDialect = {
  schemaFallsBackToPath: false,
  catalogVersionQuery: TABLES_VERSION,
  muteDdlTriggers: [MUTE_EVENT_TRIGGERS],
  tableLookup: name => `select 1 where to_regclass('${name}') is not null`,

  async createTable(query, sql) {
    if ((await query("select 1 where has_schema_privilege(current_schema(), 'create')")).length === 0) return false;
    await runAll(query, [MUTE_EVENT_TRIGGERS, sql]);
    return true;
  },

  async initialSettings(query) {
    const [row] = await query(`select to_json(current_schemas(false))::text as path,
      case when pg_has_role(session_user, current_user, 'usage') then 'none' else current_user end as role,
      format('select set_config(''role'', %L, false), set_config(''search_path'', %L, false)',
        current_setting('role'), current_setting('search_path')) as back`);
    return { path: JSON.parse(String(row?.path)) as string[], role: String(row?.role), restore: String(row?.back) };
  },

  async withResetSettings(query, { path, role = 'none' }, work) {
    const search_path = path.map(schema => identifier('postgresql', schema)).join();
    const settings = Object.entries({ role, search_path, ...SETTINGS });
    await query(`select ${settings.map(([name, value]) => `set_config('${name}', ${text(value)}, true)`).join(', ')}`);
    const forced = `select format('alter table %s no force row level security', oid::regclass) as off,
        format('alter table %s force row level security', oid::regclass) as "on"
      from pg_class where relforcerowsecurity and row_security_active(oid) and pg_has_role(relowner, 'usage')`;
    return switchedOff(query, forced, work);
  },

  // A table whose file is empty has no rows. A partitioned table has no file.
  async mayHaveRows(query, tables) {
    if (tables.length === 0) return [];
    const names = tables.map(({ quoted }) => text(quoted)).join(', ');
    const rows = await query(`select n from unnest(array[${names}]::regclass[]) with ordinality listed (id, n)
      join pg_class c on c.oid = id where relkind <> 'r' or pg_relation_size(id) > 0 order by n`);
    return rows.flatMap(({ n }) => tables[Number(n) - 1] ?? []);
  },

  async activeReferences(query) {
    const rows = await query(
      `select ${quotedRoot('conrelid')} as child, ${quotedRoot('confrelid')} as parent from pg_constraint where contype = 'f'`,
    );
    return rows.map(({ child, parent }) => ({ child: String(child), parent: String(parent) }));
  },

  async replace(query, replacements) {
    await query('set constraints all immediate');
    await switchedOff(query, triggersAndRules(replacements), async () => {
      const deletes = replacements.map(({ table }) => `delete from ${table.source}`);
      const inserts = replacements.flatMap(({ inserts }) => inserts);
      await runAsOneStatement(query, deletes);
      await runAsOneStatement(query, inserts);
    });
    const filled = replacements.filter(({ inserts }) => inserts.length > 0);
    await runAll(
      query,
      (await query(followUps(filled))).map(row => String(row.statement)),
    );
  },
};

/** Foreign keys are checked at the end of a statement, so tables that refer to each other need a single statement. */
async function runAsOneStatement(query: Query, statements: readonly string[]): Promise<void> {
  if (statements.length === 0) return;
  try {
    await query(`with ${statements.map((sql, i) => `step${i} as (${sql})`).join(', ')} select 1`);
  } catch (error) {
    if (codeOf(error) !== FOREIGN_KEY_VIOLATION) throw error;
    const { table, detail } = error as { table?: string; detail?: string };
    const other = /"([^"]*)"\W*$/.exec(detail ?? '')?.[1];
    if (table && other && other !== table) throw danglingKey(table, other, error);
    throw error;
  }
}

/** Runs `work` between the statements in the columns `off` and `on` of the query `listing`. */
async function switchedOff<T>(query: Query, listing: string, work: () => Promise<T>): Promise<T> {
  const switches = await query(`select *, current_setting('is_superuser') = 'on' as super,
    current_setting('session_replication_role') as before from (${listing}) switches`);
  const flip = async (to: 'off' | 'on'): Promise<void> => {
    const [first] = switches;
    if (!first) return;
    const statements = switches.map(each => String(each[to]));
    // The replica role keeps event triggers from firing. It is a setting that only a superuser can change.
    const as = (role: unknown): string[] =>
      first.super ? [`set local session_replication_role = ${String(role)}`] : [];
    await runAll(query, [...as('replica'), ...statements, ...as(first.before)]);
  };
  await flip('off');
  const result = await work();
  await flip('on');
  return result;
}

function idsOf(replacements: readonly Replacement[]): string {
  return `array[${replacements.map(({ table }) => text(table.quoted)).join(', ')}]::regclass[]`;
}

function triggersAndRules(replacements: readonly Replacement[]): string {
  return `select format('alter table only %s disable %s %I', id::regclass, kind, name) as off,
      format('alter table only %s enable %s %s %I', id::regclass,
        case state when 'A' then 'always' when 'R' then 'replica' end, kind, name) as "on"
    from (
      select tgrelid, 'trigger', tgname, tgenabled from pg_trigger
        where tgconstraint not in (select oid from pg_constraint where contype <> 't')
      union all select ev_class, 'rule', rulename, ev_enabled from pg_rewrite
    ) hooks (id, kind, name, state)
    where state <> 'D' and coalesce(pg_partition_root(id), id::regclass) = any (${idsOf(replacements)})`;
}

/** Lists statements that move sequences past the inserted keys, and that refresh materialized views. */
function followUps(filled: readonly Replacement[]): string {
  return `select format('select setval(%1$L, max(%2$I)) from %3$s having max(%2$I) > coalesce(pg_sequence_last_value(%1$L), %4$s - 1)',
      seqrelid::regclass, attname, attrelid::regclass, seqstart) as statement, seqrelid as id
    from pg_sequence join pg_depend on classid = 'pg_class'::regclass and objid = seqrelid and deptype in ('a', 'i')
    join pg_attribute on attrelid = refobjid and attnum = refobjsubid
    where attrelid = any (${idsOf(filled)}) and seqincrement > 0 and atttypid = any ('{int2, int4, int8}'::regtype[])
      and has_sequence_privilege(seqrelid, 'update')
    union all select format('refresh materialized view %s', oid::regclass), oid from pg_class c
    where relkind = 'm' and relispopulated and pg_has_role(relowner, 'usage')
      and not exists (select 1 from pg_depend where classid = c.tableoid and objid = c.oid and deptype = 'e')
    order by id`;
}

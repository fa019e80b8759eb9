import { createHash } from 'node:crypto';
import { groupBy, codeOf } from '../../../support/values.js';
import { runAsUnion } from '../../catalog/rows.js';
import { identifier, inDatabases, literal } from '../../../sql/quoting.js';
import { danglingKey, WAIT_SECONDS, runAll, type ResetDialect, type Replacement } from '../../reset/dialect.js';
import { muteTriggers, MUTING, unmuteTriggers } from './triggers.js';
import type { Query } from '../../../sql/query.js';

interface KeyColumn {
  id: string;
  owner: string | null;
  child: string;
  field: string;
  parentOwner: string | null;
  parent: string;
  target: string;
}

const SETTINGS = {
  sql_mode: "'NO_AUTO_VALUE_ON_ZERO,ALLOW_INVALID_DATES'",
  time_zone: "'+00:00'",
  foreign_key_checks: 0,
  sql_safe_updates: 0,
  sql_select_limit: 'default',
  lock_wait_timeout: WAIT_SECONDS,
  innodb_lock_wait_timeout: WAIT_SECONDS,
};

const name = (...parts: (string | null | undefined)[]): string =>
  identifier('mysql', ...parts.map(part => part ?? undefined));

export const reset: ResetDialect = {
  schemaFallsBackToPath: false,
  repair: unmuteTriggers,
  tableLookup: table =>
    `select 1 from information_schema.tables where table_schema = database() and table_name = '${table}'`,

  firstFormatDigest(rows) {
    const hashes = rows.map(row => createHash('sha1').update(row.slice(1, -1)).digest('hex'));
    const sum = hashes.reduce((total, hash) => total + BigInt(`0x${hash.slice(0, 15)}`), 0n);
    return rows.length > 0 ? `${rows.length}:${sum}` : 'null';
  },

  async createTable(query, sql) {
    try {
      // Creating a table commits.
      await runAll(query, [sql, 'start transaction']);
      return true;
    } catch (error) {
      if (codeOf(error) === 'ER_TABLEACCESS_DENIED_ERROR') return false;
      throw error;
    }
  },

  initialSettings: async query => ({ path: [String((await query('select database() as name'))[0]?.name)] }),

  async withResetSettings(query, { path }, work) {
    const settings = Object.entries(SETTINGS);
    const set = (assign: (key: string, value: unknown) => string): Promise<unknown> =>
      query(`set ${settings.map(([key, value]) => assign(key, value)).join(', ')}`);
    await query(`use ${name(path[0])}`);
    await set((key, value) => `@mikro_factory_${key} = @@${key}, ${key} = ${String(value)}`);
    return work().finally(() => set(key => `${key} = @mikro_factory_${key}, @mikro_factory_${key} = null`));
  },

  activeReferences: () => Promise.resolve([]),

  async replace(query, replacements) {
    const tables = replacements.map(({ table }) => table);
    const filled = replacements.filter(({ inserts }) => inserts.length > 0).map(({ table }) => table);
    try {
      await muteTriggers(query, { DELETE: tables, INSERT: filled });
      // Changing a trigger commits, so the rows need a transaction of their own.
      await runAll(query, [
        'start transaction',
        `set ${MUTING} = 1`,
        ...tables.map(({ quoted }) => `delete from ${quoted}`),
        ...replacements.flatMap(({ inserts }) => inserts),
      ]);
      await checkKeys(query, replacements);
      await query('commit');
    } finally {
      await runAll(query, ['rollback', `set ${MUTING} = null`]);
      await unmuteTriggers(query, tables);
    }
  },
};

/** Checks the foreign keys of the new rows. MySQL would check row by row, so its own checks are off during a reset. */
async function checkKeys(query: Query, replacements: readonly Replacement[]): Promise<void> {
  const schemas = replacements.flatMap(({ table }) => table.schema ?? []);
  const columns =
    (await query(`select constraint_name as id, nullif(table_schema, database()) as owner, table_name as child,
      column_name as field, nullif(referenced_table_schema, database()) as parentOwner, referenced_table_name as parent,
      referenced_column_name as target
    from information_schema.key_column_usage
    where ${inDatabases('table_schema', schemas)} and referenced_table_name is not null`)) as unknown as KeyColumn[];
  const replaced = new Map(replacements.map(({ table, inserts }) => [table.quoted, inserts.length > 0]));
  const keys = groupBy(columns, ({ owner, child, id }) => name(owner, child, id));
  const probes = [...keys.values()].flatMap(key => {
    const [first] = key as [KeyColumn];
    const [child, parent] = [name(first.owner, first.child), name(first.parentOwner, first.parent)];
    if (!(replaced.get(child) ?? replaced.has(parent))) return [];
    const given = key.map(({ field }) => `c.${name(field)} is not null`).join(' and ');
    const equal = key.map(({ field, target }) => `p.${name(target)} = c.${name(field)}`).join(' and ');
    return `(select ${literal('mysql', first.child)} as child, ${literal('mysql', first.parent)} as parent
      from ${child} c where ${given} and not exists (select 1 from ${parent} p where ${equal}) limit 1)`;
  });
  const [broken] = await runAsUnion(query, probes);
  if (broken) throw danglingKey(String(broken.child), String(broken.parent));
}

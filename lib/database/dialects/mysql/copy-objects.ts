import { errors } from '../../../errors.js';
import type { Data } from '../../../support/values.js';
import { MARK_TABLE } from '../../schema/mark.js';
import { makeAll, showFailure, type Step } from '../../workers/steps.js';
import { identifier } from '../../../sql/quoting.js';
import type { Query } from '../../../sql/query.js';
import { isSign, tokensOf } from '../../../sql/tokens.js';

type Item = Record<'kind' | 'name', string> & { detail: string | null };

/** Other engines keep their rows elsewhere, where a copy would write too. */
const LOCAL_ENGINES = /^(InnoDB|MyISAM|Aria|MEMORY|CSV|ARCHIVE|BLACKHOLE|ROCKSDB)$/i;
const LISTINGS = [
  `table_type as kind, table_name as name, engine as detail from information_schema.tables
    where table_schema = database() and table_type <> 'TEMPORARY' and table_name <> '${MARK_TABLE}'
    order by table_type <> 'SEQUENCE'`,
  'routine_type as kind, routine_name as name from information_schema.routines where routine_schema = database()',
  `'TRIGGER' as kind, trigger_name as name from information_schema.triggers where trigger_schema = database() order by action_order`,
  `'EVENT' as kind, event_name as name from information_schema.events where event_schema = database()`,
];
/** Rows are copied unchanged, even a key of 0 or a value that a strict mode would refuse. */
const COPYING_MODE = 'NO_AUTO_VALUE_ON_ZERO,ALLOW_INVALID_DATES';

const isTable = ({ kind }: Item): boolean => kind === 'BASE TABLE' || kind === 'SYSTEM VERSIONED';

/** Fills the empty database `copy`. `run` is a connection to `source`, whose database and settings this changes. */
export async function copyObjects(run: Query, source: string, copy: string): Promise<void> {
  await run(
    `set sql_mode = '${COPYING_MODE}', time_zone = '+00:00', foreign_key_checks = 0, sql_quote_show_create = 1`,
  );
  // At this level reading takes no locks, so someone's open transaction does not hold up the copy.
  await run('set session transaction isolation level read committed');
  const items: Item[] = [];
  for (const listing of LISTINGS) items.push(...((await run(`select ${listing}`)) as Item[]));
  const names = new Set(items.map(({ name }) => name.toLowerCase()));

  const definitions = new Map<Item, Step>();
  for (const item of items) {
    const kind = isTable(item) ? 'table' : item.kind.toLowerCase();
    const [shown = {}] = await run(`show create ${kind} ${identifier('mysql', item.name)}`);
    const make = async (): Promise<void> => {
      if (isTable(item) && !LOCAL_ENGINES.test(String(item.detail)))
        throw new Error(`its engine ${item.detail} keeps rows elsewhere`);
      await define(run, shown, sql => redirect(sql, source, copy, names));
    };
    definitions.set(item, { object: `${kind} ${item.name}`, make });
  }
  const isActive = ({ kind }: Item): boolean => kind === 'TRIGGER' || kind === 'EVENT';
  const finish = async (steps: Step[]): Promise<void> => {
    const failed = await makeAll(steps);
    if (failed.length === 0) return;
    throw errors.invalidInput(
      `"${source}" cannot be copied for a worker, because of ${failed.map(showFailure).join(', ')}.`,
      'Correct or drop these objects, or run the tests without workers and without `databaseSuffix`.',
      failed[0]?.error,
    );
  };

  await run(`use ${identifier('mysql', copy)}`);
  await finish(items.flatMap(item => (isActive(item) ? [] : (definitions.get(item) ?? []))));
  await run(`set sql_mode = '${COPYING_MODE}'`);
  for (const item of items) {
    if (isTable(item)) await copyRows(run, source, item);
    else if (item.kind === 'SEQUENCE')
      await run(
        `insert into ${identifier('mysql', item.name)} select * from ${identifier('mysql', source, item.name)}`,
      );
  }
  await finish(items.filter(isActive).flatMap(item => definitions.get(item) ?? []));
}

/** Runs what `show create` gave, under the settings that the object was made with. */
async function define(run: Query, shown: Data, rewrite: (sql: string) => string): Promise<void> {
  const sql = Object.entries(shown).find(([column]) => /^(Create |SQL Original)/.test(column))?.[1];
  if (typeof sql !== 'string') throw new Error('this user may not read its definition');
  await run('set sql_mode = ?, time_zone = ?', [shown.sql_mode ?? COPYING_MODE, shown.time_zone ?? '+00:00']);
  await run('set collation_connection = ?', [shown.collation_connection ?? 'utf8mb4_general_ci']);
  await run(rewrite(sql));
}

/** Points `source.object` at the copy, and leaves strings and comments as they are. */
function redirect(sql: string, source: string, copy: string, names: ReadonlySet<string>): string {
  const isDynamic = /\b(prepare\s+\S+\s+from|execute\s+immediate)\b/i.test(sql);
  const tokens = [...tokensOf(sql, 'mysql')];
  let redirected = sql;
  for (const [at, { kind, start, end }] of [...tokens.entries()].reverse()) {
    const text = sql.slice(start, end);
    const qualifies = !isSign(tokens[at - 1], '.') && isSign(tokens[at + 1], '.');
    // Under ANSI_QUOTES, a name may stand in double quotes.
    const isSource = [source, identifier('mysql', source), `"${source}"`].includes(text);
    if (isSource && qualifies && names.has(tokens[at + 2]?.value.toLowerCase() ?? ''))
      redirected = sql.slice(0, start) + identifier('mysql', copy) + redirected.slice(end);
    else if (isDynamic && kind === 'text' && text.replaceAll('`', '').includes(`${source}.`))
      throw new Error('it names the database in a string, which it may run as SQL');
  }
  return redirected;
}

async function copyRows(run: Query, source: string, { kind, name }: Item): Promise<void> {
  const all = await run(
    `select column_name as name, coalesce(generation_expression, '') as expression from information_schema.columns
    where table_schema = ? and table_name = ? order by ordinal_position`,
    [source, name],
  );
  const named = (expression: string): string[] =>
    all
      .filter(column => String(column.expression) === expression)
      .map(column => identifier('mysql', String(column.name)));
  const columns = named('');
  let from = identifier('mysql', source, name);
  if (kind === 'SYSTEM VERSIONED' && (await run(`select 1 from ${from} for system_time all limit 1`)).length > 0) {
    await run('set system_versioning_insert_history = 1');
    columns.push(named('ROW START')[0] ?? 'row_start', named('ROW END')[0] ?? 'row_end');
    from += ' for system_time all';
  }
  await run(
    `insert into ${identifier('mysql', name)} (${columns.join(', ')}) select ${columns.join(', ')} from ${from}`,
  );
}

/**
 * MySQL cannot switch a trigger off, and cannot roll back dropping one. So its body is put inside a condition that is
 * false only on the resetting connection: it goes on working for all others, also if this process is killed.
 */
import { errors } from '../../../errors.js';
import { identifier, inDatabases } from '../../../sql/quoting.js';
import type { Table } from '../../catalog/tables.js';
import type { Query } from '../../../sql/query.js';

export const MUTING = '@mikro_factory_resetting';
const OPENING = `if ${MUTING} is null then `;
const CLOSING = '\n; end if';

interface Trigger {
  owner: string | null;
  name: string;
  target: string;
  event: string;
  timing: string;
  muted: number;
  server: string;
}

export async function muteTriggers(
  query: Query,
  byEvent: Record<'DELETE' | 'INSERT', readonly Table[]>,
): Promise<void> {
  const triggers = await triggersOf(query, byEvent.DELETE);
  for (const trigger of triggers) {
    const tables = trigger.event === 'DELETE' || trigger.event === 'INSERT' ? byEvent[trigger.event] : [];
    if (!Number(trigger.muted) && tables.some(table => isOn(trigger, table)))
      await rewrite(query, trigger, triggers, body => OPENING + body.replace(/;\s*$/, '') + CLOSING);
  }
}

export async function unmuteTriggers(query: Query, tables: readonly Table[]): Promise<void> {
  const triggers = await triggersOf(query, tables);
  for (const trigger of triggers.filter(({ muted }) => Number(muted)))
    await rewrite(query, trigger, triggers, body =>
      body.slice(body.indexOf(OPENING) + OPENING.length, body.lastIndexOf(CLOSING)),
    );
}

function isOn({ owner, target }: Trigger, table: Table): boolean {
  return target === table.name && (owner ?? undefined) === table.schema;
}

async function triggersOf(query: Query, tables: readonly Table[]): Promise<Trigger[]> {
  const schemas = [...new Set(tables.flatMap(({ schema }) => schema ?? []))];
  return (await query(`select nullif(trigger_schema, database()) as owner, trigger_name as name, event_object_table as target,
      event_manipulation as event, action_timing as timing, instr(action_statement, '${MUTING}') > 0 as muted, version() as server
    from information_schema.triggers where ${inDatabases('event_object_schema', schemas)} order by action_order`)) as unknown as Trigger[];
}

/** Keeps the trigger's definer, SQL mode, collation and place among the others. */
async function rewrite(
  query: Query,
  trigger: Trigger,
  all: Trigger[],
  change: (body: string) => string,
): Promise<void> {
  const quoted = identifier('mysql', trigger.owner ?? undefined, trigger.name);
  const [shown = {}] = await query(`show create trigger ${quoted}`);
  const [, head, body] =
    /^create\s(.*?\bfor\s+each\s+row\b)(.*)$/is.exec(String(shown['SQL Original Statement'])) ?? [];
  if (head === undefined || body === undefined)
    throw errors.cannotIsolate(
      `The trigger "${trigger.name}" would fire during the reset, and its definition cannot be read.`,
      undefined,
      'Take any comment out of its words `for each row`, and create it again.',
    );
  const next = all
    .slice(all.indexOf(trigger) + 1)
    .find(other => (['owner', 'target', 'event', 'timing'] as const).every(key => other[key] === trigger[key]));
  const place = next ? ` precedes ${identifier('mysql', next.name)}` : '';
  const definition =
    head.replace(/(?<=\btrigger\s+)if\s+not\s+exists\s+/i, '') + `${place} ${change(body).trimStart()}`;

  const [before = {}] = await query(
    'select @@sql_mode as sql_mode, @@collation_connection as collation_connection, database() as name',
  );
  const adopt = async ({ sql_mode, collation_connection }: typeof shown, database: unknown): Promise<void> => {
    await query(`set sql_mode = '${String(sql_mode)}', collation_connection = '${String(collation_connection)}'`);
    await query(`use ${identifier('mysql', String(database))}`);
  };
  await adopt(shown, trigger.owner ?? before.name);
  try {
    if (/mariadb/i.test(trigger.server)) await query(`create or replace ${definition}`);
    else {
      // MySQL has no `create or replace trigger`. If the user may not create it, this fails before the drop.
      await query(`create ${definition.replace(/\btrigger\s/i, '$&if not exists ')}`);
      await query(`drop trigger ${quoted}`);
      await query(`create ${definition}`);
    }
  } finally {
    await adopt(before, before.name);
  }
}

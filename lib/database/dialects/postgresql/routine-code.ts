import { remember, type Data } from '../../../support/values.js';
import type { Script } from '../../../sql/script.js';
import { settingUsesOfCode, type SettingUse } from '../../../sql/setting-uses.js';

/** The effects of SQL that a savepoint does not end or undo as a real transaction would. */
export interface Effects {
  readonly settings: readonly SettingUse[];
  readonly setsSequences: boolean;
  /** The names of `on commit drop` tables, as written. `undefined` stands for an `on commit` that cannot be emulated. */
  readonly dropped: readonly (string | undefined)[];
}

export const FUNCTIONS = `
  select lower(proname) as name, prorettype = 'pg_catalog.trigger'::regtype as is_trigger,
    case when prosrc = '' then pg_catalog.pg_get_functiondef(p.oid) else prosrc end as source
  from pg_catalog.pg_proc p
  where p.oid >= 16384 and prokind in ('f', 'p')
    and not exists (select 1 from pg_catalog.pg_depend where classid = p.tableoid and objid = p.oid and deptype = 'e')`;

const ON_COMMIT = /\bon\s+commit\s+(drop|delete)\b/i;
const DROPPED_TABLE =
  /\btable\s+(?:if\s+not\s+exists\s+)?(?:pg_temp\.)?("[^"]+"|\w+)\s*(?:\(|\b(?=on|as|with)).*?\bcommit\s+drop/is;

export function droppedAtCommit(sql: string): (string | undefined)[] {
  if (!ON_COMMIT.test(sql)) return [];
  return sql
    .split(';')
    .filter(statement => ON_COMMIT.test(statement))
    .map(statement => DROPPED_TABLE.exec(statement)?.[1]);
}

/** Knows the `Effects` of the user-defined functions and procedures, including those of the functions that they call. */
export class StoredCode {
  private readonly effects = new Map<string, Effects[]>();
  private readonly ofTriggers: Effects[];
  private readonly named: SettingUse[];

  constructor(rows: readonly Data[]) {
    const functions = rows.map(({ name, source, is_trigger }) => ({
      name: String(name),
      isTrigger: Boolean(is_trigger),
      calls: new Set(
        String(source)
          .toLowerCase()
          .match(/[\p{L}\w$]+(?="?\s*\()/gu),
      ),
      settings: settingUsesOfCode(String(source)),
      dropped: droppedAtCommit(String(source)),
      setsSequences: /\bsetval\b/i.test(String(source)),
    }));
    const effective = functions.filter(each => each.setsSequences || each.settings.length + each.dropped.length > 0);
    for (const effects of effective) {
      const callers = new Set([effects.name]);
      for (const name of callers) for (const each of functions) if (each.calls.has(name)) callers.add(each.name);
      for (const name of callers) remember(this.effects, name, () => []).push(effects);
    }
    this.ofTriggers = functions.flatMap(({ name, isTrigger }) => (isTrigger && this.effects.get(name)) || []);
    this.named = effective.flatMap(({ settings }) => settings.filter(({ name }) => name !== undefined));
  }

  /**
   * The effects that a statement may have through functions. A view or policy can call any function, so all settings
   * that functions set by name are included.
   */
  effectsOf(script: Script): Effects {
    if (this.effects.size === 0) return { settings: [], dropped: [], setsSequences: false };
    const reached = [...script.identifiers].flatMap(name => this.effects.get(name) ?? []);
    if (!script.onlyReads) reached.push(...this.ofTriggers);
    const settings = reached.flatMap(each => each.settings);
    return {
      settings: [...settings, ...this.named.filter(use => !settings.some(({ name }) => name === use.name))],
      dropped: reached.flatMap(each => each.dropped),
      setsSequences: reached.some(each => each.setsSequences),
    };
  }
}

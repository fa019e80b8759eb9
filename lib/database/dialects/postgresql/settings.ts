/**
 * PostgreSQL ends a local setting only at a real commit, and keeps any other for the whole connection. So each session
 * remembers its own, and the pinned connection is set to those of whoever runs next. SQL text only tells which names to
 * watch, since PostgreSQL lists no custom ones; the values come from the database.
 */
import { literal } from '../../../sql/quoting.js';
import { ALL, type SettingUse } from '../../../sql/setting-uses.js';
import type { PinnedConnection } from '../../rollback/pinned-connection.js';
import type { Verdict } from '../../rollback/refusals.js';

type Values = ReadonlyMap<string, string | null>;

export class SessionSettings {
  readonly afterTransaction: SessionSettings;

  constructor(
    /** A name that is absent has the value that the connection came with. */
    readonly values: Values,
    afterTransaction?: SessionSettings,
    /** Stands for local settings whose names were computed. */
    readonly unnamed?: object,
  ) {
    this.afterTransaction = afterTransaction ?? this;
  }
}

export const UNTOUCHED = new SessionSettings(new Map());

/** In this order, and after the rest, since they take away the right to set other things. */
const IDENTITY = ['session_authorization', 'role'];
const SET_BY_SESSION = "select lower(name) as name from pg_catalog.pg_settings where source = 'session'";
const OF_TRANSACTION = /^(transaction_\w+|seed)$/;

export class Settings {
  private readonly original = new Map<string, string | null>();
  private applied: { readonly settings: SessionSettings; readonly rollbacks: number } | undefined;
  private unnamed: object | undefined;
  private hadUnnamed = false;

  constructor(
    private readonly connection: PinnedConnection,
    private readonly verdict: Verdict,
  ) {}

  /** Makes the next statement run with these settings. */
  apply(wanted: SessionSettings): void {
    const { connection, original } = this;
    if (original.size === 0) return;
    let known = this.applied?.rollbacks === connection.rollbacks ? this.applied.settings : undefined;
    if (known === wanted) return;
    if (wanted.unnamed && wanted.unnamed !== this.unnamed)
      throw this.verdict.refuse('Transactions overlapped while one had settings with computed names.');
    // A rollback may have brought such settings back.
    if (!wanted.unnamed && (this.unnamed || (this.hadUnnamed && !known))) {
      connection.queue('reset all');
      known = this.unnamed = undefined;
    }
    const valueIn = ({ values }: SessionSettings, name: string) => (values.has(name) ? values : original).get(name);
    const differing = [...original.keys()].filter(name => !known || valueIn(known, name) !== valueIn(wanted, name));
    this.applied = { settings: wanted, rollbacks: connection.rollbacks };
    if (differing.length === 0) return;

    const assignments = [
      ['session_authorization', original.get('session_authorization')] as const,
      ['role', 'none'] as const,
      ...[...differing.filter(name => !IDENTITY.includes(name)), ...IDENTITY].map(
        name => [name, valueIn(wanted, name)] as const,
      ),
    ];
    // Setting a custom name that was never set would turn it from null to empty, and some other name may not exist.
    const call = ([name, value]: (typeof assignments)[number]): string =>
      value === null || value === undefined
        ? `case when ${currentValue(name)} <> '' then pg_catalog.set_config(${quoted(name)}, '', false) end`
        : `pg_catalog.set_config(${quoted(name)}, ${quoted(value)}, false)`;
    // PGlite has no user who logged in.
    const possible = assignments.filter(([name, value]) => name !== 'session_authorization' || value);
    connection.queue(`select ${possible.map(call).join(', ')}`);
  }

  /** For when something has run that may have set anything. */
  forget(): void {
    this.applied = undefined;
  }

  /** Call it before a statement with these uses. */
  async watch(uses: readonly SettingUse[]): Promise<void> {
    if (uses.some(({ name, local }) => name === undefined && local !== true))
      throw this.verdict.refuse('A setting whose name is computed would outlast its transaction.');
    const names = uses.flatMap(({ name }) => (name === undefined || name === ALL ? [] : name));
    if (this.original.size === 0)
      names.push(...IDENTITY, ...(await this.connection.query(SET_BY_SESSION)).map(({ name }) => String(name)));
    const fresh = names.filter(name => !this.original.has(name) && !OF_TRANSACTION.test(name));
    for (const [name, value] of await this.read(fresh)) this.original.set(name, value);
  }

  /** The settings after a statement. `own` are the uses in its text, and `possible` those of what it may have called. */
  async after(
    before: SessionSettings,
    own: readonly SettingUse[],
    possible: readonly SettingUse[],
  ): Promise<SessionSettings> {
    const values = await this.read([...this.original.keys()]);
    const lasting = new Map(before.afterTransaction.values);
    for (const [name, value] of values) {
      const changed = value !== (before.values.has(name) ? before.values : this.original).get(name);
      const concerns = (use: SettingUse): boolean =>
        use.name === name || (use.name === ALL && !IDENTITY.includes(name));
      const mayConcern = (use: SettingUse): boolean => changed && (use.name === undefined || concerns(use));
      const uses = [own.filter(concerns), own.filter(mayConcern), possible.filter(mayConcern)].find(
        each => each.length > 0,
      );
      const scopes = new Set(uses?.map(({ local }) => local));
      if (scopes.has(undefined) || scopes.size > 1)
        throw this.verdict.refuse(
          `It is not known whether the setting "${name}" was changed for its transaction alone.`,
        );
      if (scopes.has(false)) lasting.set(name, value);
    }
    const unnamed = before.unnamed ?? ([...own, ...possible].some(({ name }) => name === undefined) ? {} : undefined);
    const settings = new SessionSettings(values, new SessionSettings(lasting), unnamed);
    this.applied = { settings, rollbacks: this.connection.rollbacks };
    this.unnamed = unnamed;
    this.hadUnnamed ||= unnamed !== undefined;
    return settings;
  }

  private async read(names: readonly string[]): Promise<Values> {
    if (names.length === 0) return new Map();
    const [row] = await this.connection.query(
      `select ${names.map((name, i) => `${currentValue(name)} as v${i}`).join()}`,
    );
    return new Map(names.map((name, i) => [name, (row?.[`v${i}`] ?? null) as string | null]));
  }
}

function quoted(text: string): string {
  return literal('postgresql', text);
}

function currentValue(name: string): string {
  return `pg_catalog.current_setting(${quoted(name)}, true)`;
}

/**
 * PostgreSQL ends a `set local` only at a real commit, and keeps any other `set` for the whole connection. So each
 * virtual session has its own settings, which are applied to the pinned connection before its statements. The names to
 * track come from the SQL text, since PostgreSQL does not list custom settings. The values are read from the database.
 */
import { literal } from '../../../sql/quoting.js';
import { ALL, type SettingUse } from '../../../sql/setting-uses.js';
import type { PinnedConnection } from '../../rollback/pinned-connection.js';
import type { SettingsTracker } from '../../rollback/dialect.js';
import { SessionSettings } from '../../rollback/virtual-session.js';

/** These are set last and in this order, since they can take away the privilege to change other settings. */
const IDENTITY = ['session_authorization', 'role'];
const SET_BY_SESSION = "select lower(name) as name from pg_catalog.pg_settings where source = 'session'";
const OF_TRANSACTION = /^(transaction_\w+|seed)$/;

export class PostgresqlSettings implements SettingsTracker {
  private readonly original = new Map<string, string | null>();
  private applied: { readonly settings: SessionSettings; readonly rollbacks: number } | undefined;
  private unnamed: object | undefined;
  private hadUnnamed = false;

  constructor(private readonly connection: PinnedConnection) {}

  apply(wanted: SessionSettings): void {
    const { connection, original } = this;
    if (original.size === 0) return;
    let known = this.applied?.rollbacks === connection.rollbacks ? this.applied.settings : undefined;
    if (known === wanted) return;
    if (wanted.unnamed && wanted.unnamed !== this.unnamed)
      throw connection.refusals.refuse('Transactions overlapped while one had settings with computed names.');
    // Settings with unknown names can only be cleared by `reset all`, and a rollback may have restored them.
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
    // `set_config` would turn null into '', or fail on the name, so a setting is cleared only if it has a value.
    const call = ([name, value]: (typeof assignments)[number]): string =>
      value === null || value === undefined
        ? `case when ${currentValue(name)} <> '' then pg_catalog.set_config(${quoted(name)}, '', false) end`
        : `pg_catalog.set_config(${quoted(name)}, ${quoted(value)}, false)`;
    // PGlite has no session user to return to.
    const possible = assignments.filter(([name, value]) => name !== 'session_authorization' || value);
    connection.queue(`select ${possible.map(call).join(', ')}`);
  }

  forget(): void {
    this.applied = undefined;
  }

  /** Reads the initial values of the settings that a statement may change. Call it before the statement runs. */
  async watch(uses: readonly SettingUse[]): Promise<void> {
    if (uses.some(({ name, local }) => name === undefined && local !== true))
      throw this.connection.refusals.refuse('A setting whose name is computed would outlast its transaction.');
    const names = uses.flatMap(({ name }) => (name === undefined || name === ALL ? [] : name));
    if (this.original.size === 0)
      names.push(...IDENTITY, ...(await this.connection.query(SET_BY_SESSION)).map(({ name }) => String(name)));
    const fresh = names.filter(name => !this.original.has(name) && !OF_TRANSACTION.test(name));
    for (const [name, value] of await this.read(fresh)) this.original.set(name, value);
  }

  /** Reads the settings after a statement. `own` are the uses in its text, and `possible` those in its functions. */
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
        throw this.connection.refusals.refuse(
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

  private async read(names: readonly string[]): Promise<SessionSettings['values']> {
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

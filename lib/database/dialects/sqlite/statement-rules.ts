import { messageOf } from '../../../support/values.js';
import { isVersion6 } from '../../../orm/base/core.js';
import type { Script } from '../../../sql/script.js';

import type { VirtualTransaction } from '../../rollback/virtual-session.js';
import { databaseError } from '../../rollback/refusals.js';
import type { StatementRules, TransactionContext } from '../../rollback/statement-rules.js';

const END_DEFERRAL = 'pragma defer_foreign_keys = off';
const SWITCH_KEYS = /\bforeign_keys\s*[=(]\W*(\w+)/gi;
const LOCKED = 'Another process, such as another worker, is using this SQLite file, which takes one writer at a time.';
const KEYS_STAY_ON = '`pragma foreign_keys = off` has no effect inside the transaction that isolates the test';

export class SqliteRules implements StatementRules {
  private readonly catalog;
  /** Those that were there before the application could defer any. */
  private oldViolations: number | undefined;
  /** As far as the application knows. */
  private keysOff = false;

  constructor(private readonly stage: TransactionContext) {
    this.catalog = stage.connection.fromCatalog(async () => {
      const deferring = await stage.connection.query(
        "select 1 from sqlite_master where sql like '%initially%deferred%'",
      );
      return { defers: deferring.length > 0 };
    });
  }

  async defersWork({ atCommit }: VirtualTransaction): Promise<boolean> {
    return (atCommit.has(END_DEFERRAL) || (await this.catalog()).defers) && !this.keysOff;
  }

  async finishDeferredWork(): Promise<void> {
    if ((await this.violations()) <= (this.oldViolations ?? 0)) return;
    throw databaseError(
      'FOREIGN KEY constraint failed',
      isVersion6() ? 'SQLITE_CONSTRAINT' : 'SQLITE_CONSTRAINT_FOREIGNKEY',
    );
  }

  async run<T>(script: Script, transaction: VirtualTransaction, send: () => Promise<T>): Promise<T> {
    const { explicit, atCommit } = transaction;
    let keysOff = this.keysOff;
    if (script.has('pragma')) {
      if (script.matches(/defer/i, /^pragma defer_foreign_keys [=(]/)) atCommit.add(END_DEFERRAL);
      // It does nothing inside a transaction of the application's either.
      for (const [, value = ''] of explicit && script.keywords.length === 1 ? [] : script.sql.matchAll(SWITCH_KEYS)) {
        this.keysOff = !/^(on|yes|true|1)$/i.test(value);
        keysOff ||= this.keysOff;
      }
    }
    if (this.oldViolations === undefined && (await this.defersWork(transaction)))
      this.oldViolations = await this.violations();
    try {
      return await (keysOff ? this.despiteKeys(script, send) : send());
    } catch (error) {
      if (/database is locked/.test(messageOf(error)))
        throw this.stage.verdict.refuse(
          LOCKED,
          error,
          'Give parallel workers a test database, of which each gets a copy, or run one worker.',
        );
      if (explicit || !/(within|inside) a transaction/.test(messageOf(error))) throw error;
      throw this.stage.verdict.refuse(
        'This statement cannot run inside the transaction that isolates the test.',
        error,
      );
    }
  }

  snapshotOf(): Promise<undefined> {
    return Promise.resolve(undefined);
  }

  /** Foreign keys that the application has switched off are still on, which matters only if one objects or cascades. */
  private async despiteKeys<T>(script: Script, send: () => Promise<T>): Promise<T> {
    const { reader, verdict } = this.stage;
    const guarded = (): Promise<T> =>
      send().catch((error: unknown) => {
        throw /FOREIGN KEY/.test(messageOf(error)) ? verdict.refuse(`${KEYS_STAY_ON}.`, error) : error;
      });
    if (!script.has('delete', 'update', 'drop', 'replace')) return guarded();
    const [result, { found }] = await reader.during(guarded);
    const other = found.find(
      ({ table, removed }) => removed.length > 0 && !script.identifiers.has(table.name.toLowerCase()),
    );
    if (other) throw verdict.refuse(`${KEYS_STAY_ON}, and this statement changed rows of "${other.table.name}" too.`);
    return result;
  }

  private async violations(): Promise<number> {
    const [row] = await this.stage.connection.query('select count(*) as n from pragma_foreign_key_check');
    return Number(row?.n);
  }
}

import { errors } from '../../errors.js';
import { messageOf } from '../../support/values.js';
import { allMetadataOf, type EntityManager } from '../core.js';
import { quote } from '../dialect.js';
import type { PinnedConnection } from './pinned-connection.js';
import { insertedTable } from './sql.js';
import type { Outcome, Statement } from './wire.js';

/** A real savepoint, and the name by which the application knows it, if it does. */
export interface Mark {
  readonly owner: object;
  readonly savepoint: string;
  readonly name?: string;
}

interface Write {
  readonly owner: object;
  readonly statement: Statement<unknown>;
  readonly outcome: Outcome;
}

/**
 * What open transactions have done, in order. They share one connection, so rolling one back also undoes what
 * others did meanwhile; that part is then done again, with the keys that it had.
 */
export class History {
  private entries: (Mark | Write)[] = [];

  constructor(
    private readonly em: EntityManager,
    private readonly connection: PinnedConnection,
  ) {}

  add(entry: Mark | Write): void {
    this.entries.push(entry);
  }

  holdsOnly(mark: Mark | undefined): boolean {
    return this.entries.length === 1 && this.entries[0] === mark;
  }

  clear(): void {
    this.entries = [];
  }

  async rollBackTo(mark: Mark): Promise<void> {
    const others = this.entries.splice(this.entries.indexOf(mark) + 1).filter(entry => entry.owner !== mark.owner);
    await this.connection.rollBackTo(mark.savepoint);
    for (const entry of others) {
      if ('savepoint' in entry) this.connection.queue(`savepoint ${entry.savepoint}`);
      else await this.replay(entry);
      this.entries.push(entry);
    }
  }

  private async replay({ statement, outcome }: Write): Promise<void> {
    const savepoint = this.connection.savepoint();
    try {
      await this.restoreKeys(statement.sql, outcome, statement.outcome(await this.connection.send(statement)));
    } catch (error) {
      await this.connection.rollBackTo(savepoint);
      throw errors.saveFailed(
        new Error(`a write that overlapped a rolled-back transaction depended on it: ${messageOf(error)}`, {
          cause: error,
        }),
        "Transactions that wait for each other need connections of their own: use `isolate('delete')`.",
      );
    }
  }

  private async restoreKeys(sql: string, before: Outcome, now: Outcome): Promise<void> {
    const table = insertedTable(sql);
    const name = table?.split('.').at(-1)?.replace(/["`]/g, '');
    const key = allMetadataOf(this.em)
      .find(meta => meta.tableName === name && meta.primaryKeys.length === 1)
      ?.getPrimaryProps()[0];
    const field = key?.fieldNames[0];
    if (!table || !key || !field) return;

    const keysOf = ({ rows, insertId, affectedRows = 0 }: Outcome): unknown[] =>
      rows.length > 0 || !insertId || !key.autoincrement
        ? rows.map(row => row[field])
        : Array.from(
            { length: affectedRows },
            (_, i) => insertId + (this.connection.dialect === 'sqlite' ? i + 1 - affectedRows : i),
          );
    const original = keysOf(before);
    const moves = keysOf(now)
      .map((current, i) => [original[i], current])
      .filter(([wanted, current]) => wanted !== current);
    // SQLite hands out lower keys the second time, so the highest must move first.
    for (const move of moves.reverse()) {
      const column = quote(this.em, field);
      await this.connection.query(
        this.em.getPlatform().formatQuery(`update ${table} set ${column} = ? where ${column} = ?`, move),
      );
    }
  }
}

import { randomUUID } from 'node:crypto';
import type { Query } from '../../sql/query.js';
import type { Dialect } from '../dialects/dialect.js';

/** A transaction that the database itself refuses to commit, however it is asked, where it can. */
export interface RealTransaction {
  readonly begin: readonly string[];
  readonly rollback: readonly string[];
  isOpen(run: Query): Promise<boolean>;
}

/** A commit must read this cursor to its end, which fails. */
export const POSTGRESQL_TRIPWIRE = 'declare mikro_factory_guard cursor with hold for select 1 / (random() * 0)::int';

async function succeeds(work: Promise<unknown>): Promise<boolean> {
  return (await Promise.allSettled([work]))[0].status === 'fulfilled';
}

function takesSavepoint(run: Query): Promise<boolean> {
  return succeeds(run('savepoint mikro_factory_probe').then(() => run('release savepoint mikro_factory_probe')));
}

export function realTransactionOn(dialect: Dialect): RealTransaction {
  if (dialect.name === 'postgresql') {
    return {
      begin: [
        // What is written after a stray rollback fails too.
        ...['begin', 'set default_transaction_read_only = on', 'commit'],
        ...['begin read write', 'set local default_transaction_read_only = off', POSTGRESQL_TRIPWIRE],
      ],
      rollback: ['rollback', 'reset default_transaction_read_only'],
      isOpen: takesSavepoint,
    };
  }
  if (dialect.name === 'mysql') {
    // Inside an XA transaction, whatever would commit is an error, and only its name can end it.
    const name = `'${randomUUID()}'`;
    return { begin: [`xa start ${name}`], rollback: [`xa end ${name}`, `xa rollback ${name}`], isOpen: takesSavepoint };
  }
  // SQLite cannot be made to refuse, but has no procedures either: only a statement that says so can commit.
  return { begin: ['begin'], rollback: ['rollback'], isOpen: async run => !(await succeeds(run('begin'))) };
}

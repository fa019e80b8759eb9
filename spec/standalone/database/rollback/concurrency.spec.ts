import { MikroORM } from '@mikro-orm/core';
import { expect } from 'chai';
import { Factory } from 'mikro-factory';
import { connection, database } from '../../../support/database.js';
import { fails, sleep } from '../../../support/helpers.js';
import { pick, reasonOf, withLedger } from '../../../support/ledger.js';

const isRefused = ({ refusal }, ...texts) =>
  fails(() => refusal && Promise.reject(refusal), 'CANNOT_ISOLATE', ...texts);

describe("concurrent work under 'transaction' isolation", () => {
  it('lets a slow transaction finish before an unrelated one begins', () =>
    withLedger([], {}, async ledger => {
      const signUp = () =>
        ledger.fork().transactional(async em => {
          await em.execute("insert into item (name) values ('ada')");
          await sleep(250);
          return 'ok';
        });
      const { result, refusal } = await ledger.isolated(() => Promise.all([signUp(), signUp().catch(() => 'taken')]));
      expect([refusal, result]).to.eql([undefined, ['ok', 'taken']]);
    }));

  if (database === 'sqlite') return;

  const tryLock = pick({ postgresql: 'select pg_try_advisory_xact_lock(7)', mariadb: "select get_lock('a', 0)" });
  const LOCKS = [
    ['select * from item for update', 'select * from item for update nowait'],
    ['update item set amount = 1', 'select * from item for update skip locked'],
    [tryLock, tryLock],
  ];
  it('refuses a lock that does not wait, if the transaction before it has taken that lock', () =>
    withLedger([], {}, async ledger => {
      const inTransaction = sql => ledger.fork().transactional(em => em.execute(sql));
      for (const statements of LOCKS)
        await isRefused(
          await ledger.isolated(() => Promise.allSettled(statements.map(inTransaction))),
          'needs a lock',
          statements[1],
        );
      const apart = ['select * from log for update', 'select name from item for update nowait'];
      const { result } = await ledger.isolated(() => Promise.all(apart.map(inTransaction)));
      expect(result).to.eql([[], [{ name: 'precious' }]]);
    }));

  if (database !== 'postgresql') return;

  it('grants advisory locks with different keys to transactions at the same time', () =>
    withLedger([], {}, async ledger => {
      const lock = key =>
        ledger.fork().transactional(em => em.execute(`select pg_try_advisory_xact_lock(${key}) as taken`));
      const { result } = await ledger.isolated(() => Promise.all([lock(1), lock(2)]));
      expect(result.flat()).to.eql([{ taken: true }, { taken: true }]);
    }));

  it('lets a statement past a transaction that polls for its result', () =>
    withLedger([], {}, async ledger => {
      const poll = async em => {
        const writing = ledger.run("insert into log values ('stop')");
        while ((await em.execute('select * from log')).length === 0) await sleep(10);
        await writing;
      };
      const { rows } = await ledger.isolated(() => ledger.fork().transactional(poll));
      expect(rows).to.eql(['precious 0', 'log stop']);
    }));

  it("refuses a test whose row keeps the application's own pool waiting", () =>
    withLedger([], {}, async ledger => {
      const own = await MikroORM.init({
        ...connection('ledger_dev'),
        entities: [],
        discovery: { warnWhenNoEntities: false },
      });
      const register = "insert into item (name) values ('mail') on conflict do nothing";
      const outcome = await ledger.isolated(() =>
        ledger.run(register).then(() => own.em.getConnection().execute(register)),
      );
      await own.close();
      await isRefused(outcome, 'outside the ORM', register);
    }));

  it('sends a statement and its savepoints in one round trip', () =>
    withLedger([], {}, async ledger => {
      const { default: pg } = await import('pg');
      const { query } = pg.Client.prototype;
      const sent = [];
      await Factory.setup({ orm: ledger.orm, factories: false });
      await Factory.beginTest('counted');
      await ledger.run('select 1');
      pg.Client.prototype.query = function (given, ...rest) {
        sent.push(given.text ?? given);
        return query.call(this, given, ...rest);
      };
      try {
        for (let i = 0; i < 10; i++) {
          await ledger.run('select * from item');
          await ledger.fork().transactional(em => em.execute('update item set amount = amount + 1'));
        }
      } finally {
        pg.Client.prototype.query = query;
        await Factory.teardown();
      }
      // Each check for connections that wait on the test's locks adds up to three.
      const checks = sent.filter(sql => sql.includes('pg_blocking_pids')).length;
      expect(sent.length).to.be.within(20, 20 + 3 * checks);
    }));

  it('keeps earlier rows, and the error as it is, when a statement is incomplete', () =>
    withLedger([], {}, async ledger => {
      const work = async ({ run, fork }) => {
        const errors = [];
        for (let i = 0; i < 40; i++)
          await fork().transactional(em => em.execute('update item set amount = amount + 1 -- a'));
        for (const sql of ['select 1 +', "select 'a", 'select 1 /* a', 'select nothing'])
          await run(sql).catch(error => errors.push([reasonOf(error), error.message, error.position]));
        await run('set transaction_read_only = on').then(() => run("insert into log values ('x')"));
        return errors;
      };
      expect(await ledger.isolated(work)).to.eql(await ledger.plainly(work));
    }));
});

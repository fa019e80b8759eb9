import { pbkdf2 } from 'node:crypto';
import { promisify } from 'node:util';
import { MikroORM } from '@mikro-orm/core';
import { expect } from 'chai';
import { Factory } from 'mikro-factory';
import { connection, database } from '../../../support/database.js';
import { fails, sleep } from '../../../support/helpers.js';
import { pick, reasonOf, withLedger } from '../../../support/ledger.js';

const isRefused = ({ refusal }, ...texts) =>
  fails(() => refusal && Promise.reject(refusal), 'CANNOT_ISOLATE', ...texts);
const startOwn = () =>
  MikroORM.init({ ...connection('ledger_dev'), entities: [], discovery: { warnWhenNoEntities: false } });

describe("concurrent work under 'transaction' isolation", () => {
  const signUpTwice = (ledger, signUp) => ledger.isolated(() => Promise.all([signUp(), signUp().catch(() => 'taken')]));
  const ADD = "insert into item (name) values ('ada')";

  if (database === 'sqlite') {
    it('lets a transaction that pauses finish before another uses its rows', () =>
      withLedger([], {}, async ledger => {
        const signUp = () =>
          ledger.fork().transactional(em =>
            em
              .execute(ADD)
              .then(() => sleep(1000))
              .then(() => 'ok'),
          );
        const { result, refusal } = await signUpTwice(ledger, signUp);
        expect([refusal, result]).to.eql([undefined, ['ok', 'taken']]);
      }));

    it('does not take a transaction that computes for an idle one', () =>
      withLedger([], {}, async ledger => {
        const signUp = async () => {
          const em = ledger.fork();
          await em.begin();
          await em.execute(ADD).catch(error => em.rollback().then(() => Promise.reject(error)));
          for (const start = Date.now(); Date.now() - start < 1600;)
            await promisify(pbkdf2)('password', 'salt', 20_000, 32, 'sha512');
          return em.commit().then(() => 'ok');
        };
        const { result, refusal } = await signUpTwice(ledger, signUp);
        expect([refusal, result]).to.eql([undefined, ['ok', 'taken']]);
      }));
    return;
  }

  const tryLock = pick({ postgresql: 'select pg_try_advisory_xact_lock(7)', mariadb: "select get_lock('a', 0)" });
  const tryNamed = name => `select pg_try_advisory_xact_lock(hashtext('${name}')) as taken`;
  const claim = condition =>
    `with next as (select id from item where ${condition} order by id limit 1 for update skip locked) ` +
    'update item set amount = 1 from next where item.id = next.id returning item.id, name';
  const NOWAIT = 'select * from item where id = 1 for update nowait';
  const onConflict = pick({ postgresql: 'on conflict (name) do update set', mariadb: 'on duplicate key update' });
  const UPSERT = `insert into item (name) values ('precious') ${onConflict}`;
  const LOCKS = [
    ['select * from item for update', 'select * from item for update nowait'],
    ['update item set amount = 1', 'select * from item for update skip locked'],
    ['update item set amount = 1 where id in (1, 2)', 'select * from item where id = 1 for update nowait'],
    ['select * from item where id = 2 or id = 1 for update', 'select * from item for update skip locked'],
    [tryLock, tryLock],
    [`${UPSERT} amount = 1`, NOWAIT],
    [`${UPSERT} amount = 1`, 'select * from item for update skip locked'],
    ['insert into log select name from item for update', NOWAIT],
    ['select 1 from log, item for update', NOWAIT],
    ['select amount as id from item for update', NOWAIT],
    ['select * from item for update', 'select 1 as id from (select 1 from item for update skip locked) job limit 0'],
    ...pick({
      postgresql: [
        [ADD, 'lock table item nowait'],
        [tryNamed('a'), tryNamed('a')],
        [tryNamed('a'), tryLock],
        [claim('true'), claim('true')],
        ['select * from item', 'lock table item nowait'],
        ['declare jobs cursor for select * from item for update', NOWAIT],
        ['select pg_advisory_xact_lock(5) from item for update', NOWAIT],
        ['select * from item for update', 'select pg_try_advisory_xact_lock(5) from item for update nowait'],
      ],
      mariadb: [
        [ADD, 'select * from item for update nowait'],
        ['select id into @job from item for update', NOWAIT],
        ['select * from item for update', 'select * from item for update wait 0'],
      ],
    }),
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

  it('refuses a lock that does not wait, if a transaction that was kept waiting then takes that lock', () =>
    withLedger([], {}, async ledger => {
      const inTransaction = sql => ledger.fork().transactional(em => em.execute(sql));
      const both = id => Promise.all([NOWAIT, `update item set amount = 1 where id = ${id}`].map(inTransaction));
      await isRefused(await ledger.isolated(() => both(1)), 'needs a lock', NOWAIT);
      expect((await ledger.isolated(() => both(2))).refusal).to.equal(undefined);
    }));

  const share = pick({ postgresql: 'for share', mariadb: 'lock in share mode' });
  const APART = [
    ['update item set amount = 1 where id = 1', 'select id from item where item.id = 2 for update nowait'],
    ["select id from item where name = 'nobody' for update", 'select id from item for update nowait'],
    [`select id from item ${share}`, `select id from item ${share} nowait`],
  ];
  it('grants a lock that does not wait, if the transaction before it has locked other rows or shares them', () =>
    withLedger([ADD], {}, async ledger => {
      const inTransaction = sql => ledger.fork().transactional(em => em.execute(sql));
      for (const statements of APART) {
        const { result, refusal } = await ledger.isolated(() => Promise.all(statements.map(inTransaction)));
        expect([refusal, result?.[1]]).to.eql([undefined, await inTransaction(statements[1])]);
      }
    }));

  it('gives workers that skip locked rows a job each', () =>
    withLedger([ADD], {}, async ledger => {
      const work = async em => {
        const [job] = await em.execute(
          'select * from item where amount = 0 order by id limit 1 for update skip locked',
        );
        if (job) await em.execute(`update item set amount = 1 where id = ${job.id}`);
        return job?.name;
      };
      const outcome = await ledger.isolated(() => Promise.all([1, 2, 3].map(() => ledger.fork().transactional(work))));
      expect(outcome).to.eql({ result: ['precious', 'ada', undefined], rows: ['ada 1', 'precious 1'] });
    }));

  it('keeps other workers waiting while a worker queries outside its transaction', () =>
    withLedger([ADD], {}, async ledger => {
      const work = async em => {
        const [job] = await em.execute(
          'select * from item where amount = 0 order by id limit 1 for update skip locked',
        );
        await ledger.run('select * from log');
        await em.execute(`update item set amount = 1 where id = ${job.id}`);
        return job.name;
      };
      const outcome = await ledger.isolated(() => Promise.all([1, 2].map(() => ledger.fork().transactional(work))));
      expect(outcome).to.eql({ result: ['precious', 'ada'], rows: ['ada 1', 'precious 1'] });
    }));

  it("refuses a test whose row keeps the application's own pool waiting", () =>
    withLedger([], {}, async ledger => {
      const own = await startOwn();
      const outcome = await ledger.isolated(() => ledger.run(ADD).then(() => own.em.getConnection().execute(ADD)));
      await own.close();
      await isRefused(outcome, 'outside the ORM', ADD);
    }));

  if (database !== 'postgresql') return;

  it('grants advisory locks with different keys to transactions at the same time', () =>
    withLedger([], {}, async ledger => {
      const lock = key =>
        ledger.fork().transactional(em => em.execute(`select pg_try_advisory_xact_lock(${key}) as taken`));
      const { result } = await ledger.isolated(() => Promise.all([lock(1), lock(2)]));
      expect(result.flat()).to.eql([{ taken: true }, { taken: true }]);
    }));

  it('grants advisory locks with different names to transactions at the same time', () =>
    withLedger([], {}, async ledger => {
      const lock = name => ledger.fork().transactional(em => em.execute(tryNamed(name)));
      const { result } = await ledger.isolated(() => Promise.all([lock('a'), lock('A')]));
      expect(result.flat()).to.eql([{ taken: true }, { taken: true }]);
    }));

  it('gives workers that claim rows through a `with` query a job each', () =>
    withLedger([ADD], {}, async ledger => {
      const work = () => ledger.fork().transactional(em => em.execute(claim('amount = 0')));
      const { result, refusal } = await ledger.isolated(() => Promise.all([work(), work(), work()]));
      expect([refusal, result?.map(([job]) => job?.name)]).to.eql([undefined, ['precious', 'ada', undefined]]);
    }));

  it('remembers each advisory lock of a session until it is released, also while the session is idle', () =>
    withLedger([], {}, async ledger => {
      const tryAfter = (key, statements) =>
        ledger.isolated(() =>
          ledger.fork().transactional(async em => {
            for (const sql of statements) await ledger.run(`select ${sql}`);
            return em.execute(`select pg_try_advisory_xact_lock(${key}) as taken`);
          }),
        );
      const statements = ['pg_advisory_lock(1), pg_advisory_lock(2)', 'pg_advisory_unlock(1)'];
      await isRefused(await tryAfter(2, statements), 'needs a lock');
      expect((await tryAfter(1, statements)).result).to.eql([{ taken: true }]);
    }));

  it('refuses a lock that does not wait, if a slow statement before it holds that lock', () =>
    withLedger([], {}, async ledger => {
      const statements = ['select pg_advisory_xact_lock(7), pg_sleep(1)', tryLock];
      await isRefused(await ledger.isolated(() => Promise.all(statements.map(ledger.run))), 'needs a lock', tryLock);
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

  it('does not let a statement past a transaction that has updated its row', () =>
    withLedger([], {}, async ledger => {
      const update = 'update item set amount = amount where id = 1';
      const work = em => em.execute(update).then(() => ledger.run(update));
      await isRefused(await ledger.isolated(() => ledger.fork().transactional(work)), 'needs a lock', update);
    }));

  it('refuses a statement that starves behind one long statement', () =>
    withLedger([], {}, async ledger => {
      const own = await startOwn();
      const held = await own.em.getConnection().begin();
      await own.em.getConnection().execute('lock table log', [], 'run', held);
      const unlock = () => own.em.getConnection().rollback(held);
      const outcome = await ledger.isolated(() =>
        Promise.all([ledger.run('select * from log'), ledger.run('select * from item').finally(unlock)]),
      );
      await own.close();
      await isRefused(outcome, 'four seconds: select * from log', 'waiting for it: select * from item');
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

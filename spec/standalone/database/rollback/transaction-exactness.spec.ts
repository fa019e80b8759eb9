import { writeFileSync } from 'node:fs';
import { RequestContext } from '@mikro-orm/core';
import { expect } from 'chai';
import { defineStory, Factory } from 'mikro-factory';
import { database, version } from '../../../support/database.js';
import { fails, sleep } from '../../../support/helpers.js';
import { pick, reasonOf, withLedger } from '../../../support/ledger.js';
import { Project } from '../../../support/project.js';

const add = (em, name) => em.execute(`insert into item (name) values ('${name}')`);
const one = async (em, sql) => Object.values((await em.execute(sql))[0])[0];
const abort = () => Promise.reject(new Error('abort'));
const inTurn =
  (...statements) =>
  async ({ run }) => {
    const outcomes = [];
    for (const sql of statements) outcomes.push(await run(sql).then(() => 'ok', reasonOf));
    return outcomes;
  };
/** Runs `inner` on another connection while a transaction that has added a row is open. */
const during = (inner, ending = () => {}, options = {}) => {
  return async ({ fork }) => {
    let result;
    const outer = fork().transactional(async em => {
      await add(em, 'outer');
      result = await inner(fork(), em);
      await ending(em);
    }, options);
    return [await outer.catch(reasonOf), result];
  };
};

function same(title, work, statements = [], options = {}) {
  it(`is exact for ${title}`, () =>
    withLedger(statements, options, async ledger => {
      const before = await ledger.state();
      const isolated = await ledger.isolated(work);
      if (isolated.refusal ?? isolated.error) throw isolated.refusal ?? isolated.error;
      expect(await ledger.state()).to.eql(before);
      expect(isolated).to.eql(await ledger.plainly(work));
    }));
}

function refuses(title, cause, work, statements = []) {
  it(`fails the test for ${title}, though the error is caught`, () =>
    withLedger(statements, {}, async ledger => {
      const before = await ledger.state();
      const { refusal } = await ledger.isolated(work);
      await fails(() => refusal && Promise.reject(refusal), 'CANNOT_ISOLATE', cause, "isolate('delete')");
      expect(await ledger.state()).to.eql(before);
    }));
}

function loadDump({ orm }, sql) {
  const link = orm.em.getConnection();
  if (version === 7) return link.executeDump(sql);
  const file = new Project().path('dump.sql');
  writeFileSync(file, sql);
  return link.loadFile(file);
}

describe("'transaction' isolation, on a development database,", () => {
  same('a raw transaction with comments', inTurn('/* a */ BEGIN -- b', 'delete from item', '/* c; */ commit;'));
  same('a raw rollback', inTurn('begin', 'delete from item', 'rollback', 'commit', 'release savepoint a'));
  same(
    'raw savepoints',
    inTurn('begin', 'savepoint a', 'delete from item', 'savepoint b', 'rollback to a', 'release savepoint b', 'commit'),
  );
  same('the word commit in a value', inTurn("update item set name = 'a''; commit; --'"));
  same('a dump', ledger => loadDump(ledger, "delete from item; insert into log values ('a;b');"));
  same('a dump that is one transaction', ledger => loadDump(ledger, 'begin; update item set amount = 3; commit;'));
  refuses('a dump that commits half-way', 'one at a time', ledger =>
    loadDump(ledger, "delete from item; commit; insert into log values ('x');"),
  );
  refuses('statements after the ORM was reconnected', 'closed or reconnected', async ({ orm, run }) => {
    await run("insert into log values ('x')");
    await orm.reconnect();
  });

  refuses(
    "a read that sees another transaction's rows before they are committed",
    'gives another result',
    during(other => one(other, 'select count(*) from item')),
  );
  refuses(
    'the same before they are rolled back',
    'gives another result',
    during(other => one(other, 'select count(*) from item'), abort),
  );
  refuses(
    'a write that is computed from such rows',
    'writes other rows',
    during(other => other.execute('insert into log select count(*) from item'), abort),
  );

  refuses('a read of rows that are never committed', 'gives another result', async ({ fork }) => {
    const em = fork();
    await em.begin();
    await add(em, 'forgotten');
    await one(fork(), 'select count(*) from item');
  });

  if (database !== 'sqlite') {
    it('leaves no state of its session to the next test', () =>
      withLedger([], { pool: { min: 1, max: 1 } }, async ledger => {
        const work = pick({
          postgresql: inTurn('prepare twice as select 1'),
          mariadb: async ({ run }) => {
            const state = await run('select @@foreign_key_checks as checks, @@time_zone as zone, @tenant as tenant');
            await run("set foreign_key_checks = 0, @tenant = 'a', time_zone = '+02:00'");
            await run('create temporary table twice (id int)');
            return state;
          },
        });
        expect(await ledger.isolated(work)).to.eql(await ledger.isolated(work));
      }));
    same('a script with its own transaction', inTurn('begin; update item set amount = 1; commit;'));
    same(
      'such a script that fails',
      inTurn('begin; update item set amount = 1; update item set amount = -1; commit', 'select 1', 'rollback'),
    );
    same(
      'a chained commit',
      inTurn('begin', 'update item set amount = 1', 'commit and chain', 'delete from item', 'rollback'),
    );
    same('a write in a read-only transaction', ({ fork }) =>
      fork().transactional(em => add(em, 'x'), { readOnly: true }),
    );
    same(
      'a read of other rows beside an open transaction',
      during(other => one(other, "select amount from item where name = 'precious'")),
    );
    same(
      'generated values that outlive the rollback around them',
      async ledger => {
        const read = em => em.execute('select * from audit');
        const [, rows] = await during(
          other => other.transactional(em => em.execute("insert into audit (line) values ('x')").then(() => read(em))),
          abort,
        )(ledger);
        expect(await read(ledger.fork())).to.eql(rows);
      },
      pick({
        postgresql: [
          'create table audit (id int generated always as identity, token uuid default gen_random_uuid(), line text)',
        ],
        mariadb: ['create table audit (id serial, token char(36) default uuid(), line text)'],
      }),
    );
    same('a lock that is held while its transaction idles', ({ fork }) => {
      const increment = async em => {
        const amount = await one(em, 'select amount from item for update');
        await sleep(250);
        await em.execute(`update item set amount = ${amount + 1}`);
      };
      return Promise.all([fork().transactional(increment), fork().transactional(increment)]);
    });
    refuses('a lock that would never come free', 'needs a lock', ({ fork }) =>
      fork().transactional(async em => {
        await em.execute('select * from item for update');
        await fork().execute('select * from item for update skip locked');
      }),
    );
    refuses('a read that a snapshot would keep from a later commit', 'snapshot', ({ fork }) =>
      fork().transactional(
        async em => {
          await em.execute('select * from log');
          await fork().execute("insert into log values ('x')");
          await em.execute('select * from log');
        },
        { isolationLevel: 'repeatable read' },
      ),
    );
    if (version === 7) {
      same('a query that is cancelled', async ({ orm }) => {
        const em = orm.em.fork({ signal: AbortSignal.timeout(200), inflightQueryAbortStrategy: 'cancel query' });
        await em.execute(pick({ postgresql: 'select pg_sleep(100)', mariadb: 'select sleep(100)' }));
      });
    }
  }

  if (database === 'sqlite') {
    const CHILD = 'create table child (parent integer references item deferrable initially deferred)';
    same(
      'a savepoint that begins a transaction',
      inTurn('savepoint a', 'delete from item', 'rollback to a', 'release a', 'commit'),
    );
    same(
      'a deferred key',
      inTurn('insert into child values (9)', 'begin', 'insert into child values (9)', 'commit', 'rollback'),
      [CHILD],
    );
    same(
      'keys that one transaction defers',
      inTurn(
        'begin',
        'pragma defer_foreign_keys = on',
        'insert into child values (9)',
        'delete from child',
        'commit',
        'begin',
        'insert into child values (9)',
        'rollback',
      ),
      ['create table child (parent integer references item)'],
    );
    same('a dump with a trigger', ledger =>
      loadDump(
        ledger,
        'pragma foreign_keys = off; begin; create trigger t after delete on log begin select 1; end; commit; pragma foreign_keys = on;',
      ),
    );
    refuses(
      'a conflict that rolls back',
      'was lost',
      inTurn("insert or rollback into item (name) values ('precious')", 'delete from item'),
    );
    refuses('vacuum', 'cannot run inside', inTurn('vacuum'));
    refuses(
      'a cascade with keys switched off',
      'foreign_keys',
      inTurn('pragma foreign_keys = off', 'delete from item'),
      ['create table child (parent integer references item on delete cascade)', 'insert into child values (1)'],
    );
    if (version === 7) {
      const native = work => async ledger => work(await ledger.orm.em.getConnection().getNativeClient());
      same(
        "writes on the driver's own database",
        native(db => db.transaction(() => db.exec('delete from item'))() && 0),
      );
      refuses(
        'a rollback there',
        "driver's own",
        native(db => db.exec('rollback; delete from item')),
      );
      refuses(
        'a prepared commit there',
        "driver's own",
        native(db => db.prepare('commit').run()),
      );
    }
  }

  if (database === 'mariadb') {
    const blocked = [
      'truncate item',
      '/*! lock tables item write */',
      "execute immediate 'commit'",
      'call saves()',
      'drop table log',
    ];
    for (const sql of blocked) {
      it(`refuses what would commit: ${sql}`, () =>
        withLedger(['create procedure saves() begin delete from item; commit; end'], {}, async ledger => {
          const before = await ledger.state();
          const { result } = await ledger.isolated(inTurn('update item set amount = 1', sql));
          expect([result, await ledger.state()]).to.eql([['ok', 'failed: UNSAFE_RESET'], before]);
        }));
    }
    refuses('a trigger that writes to a table with no rollback', 'MyISAM', inTurn('delete from item'), [
      'alter table log engine = MyISAM',
      "create trigger t after delete on item for each row insert into log values ('gone')",
    ]);
    refuses('a view that writes to such a table', 'Aria', inTurn('select * from noting'), [
      'alter table log engine = Aria',
      "create function note() returns int begin insert into log values ('x'); return 1; end",
      'create view noting as select note()',
    ]);
    refuses(
      'a full-text search',
      'full-text',
      inTurn("insert into log values ('needle')", "select * from log where match (line) against ('needle')"),
      ['create fulltext index words on log (line)'],
    );
    refuses('switching autocommit off', 'when the session commits', inTurn('set autocommit = 0'));
    refuses('a killed connection', 'was lost', inTurn('delete from item', 'kill connection_id()', 'delete from item'));
    if (version === 7) {
      refuses("the driver's own pool", "driver's own pool", async ({ orm }) =>
        (await orm.em.getConnection().getNativeClient()).promise().query('delete from item'),
      );
    }
  }

  if (database === 'postgresql') {
    const TENANT =
      "select coalesce(current_setting('app.tenant', true), '') || current_user || current_setting('timezone')";
    const code = (name, returns, body) =>
      `create function ${name} returns ${returns} language plpgsql as $$ begin ${body}; end $$`;
    const CODE = [
      code('enter(t text)', 'void', "perform set_config('app.tenant', t, true)"),
      code('settle(t text)', 'void', "perform set_config('app.tenant', t, false)"),
      code('assume(r text)', 'void', "execute format('set local role %I', r)"),
    ];
    const settings = [
      "set local app.tenant = 'a'",
      "set app.tenant to 'a'",
      "select set_config('app.' || 'tenant', 'a', true)",
      "select enter('a')",
      "select settle('a')",
      "select assume('pg_monitor')",
      "do $$ begin set local time zone 'Asia/Tokyo'; end $$",
      'set local session authorization pg_monitor',
      'reset all',
    ];
    for (const sql of settings) {
      const work = async ({ fork }) => {
        const seen = [];
        for (const ending of [abort, () => {}]) {
          await fork().execute("set app.tenant = 'before'");
          const inside = em => em.execute(sql).then(async () => ending(seen.push(await one(em, TENANT))));
          await fork().transactional(inside).catch(reasonOf);
          seen.push(await one(fork(), TENANT));
        }
        return seen;
      };
      same(`the setting of: ${sql}`, work, CODE, { pool: { min: 1, max: 1 } });
    }
    same('the settings of two transactions at once', ({ fork }) =>
      fork().transactional(async em => {
        await em.execute("set local role pg_monitor; set local app.tenant = 'outer'");
        return [await one(fork(), TENANT), await one(em, TENANT)];
      }),
    );
    same(
      'a select that writes, before a statement that fails',
      inTurn('select count(*) from note()', 'select * from nowhere'),
      [code('note()', 'int', "insert into log values ('noted'); return 1")],
    );
    for (const sql of [
      "select setval('item_id_seq', 1, false)",
      "do $$ begin perform setval('it' || 'em_id_seq', 1, false); end $$",
    ]) {
      same(`a sequence that is rewound: ${sql}`, async ({ run }) => {
        const [{ next }] = await run("select nextval('item_id_seq') > 1 as next");
        await run(sql);
        return [next, await run("select nextval('item_id_seq') as key"), await run(sql).then(() => 'ok')];
      });
    }
    same('a read-only session', inTurn('set session characteristics as transaction read only', 'delete from item'));
    const DEFERRED = [
      code('publish()', 'trigger', 'insert into log values (new.name); return null'),
      'create constraint trigger publish after insert on item initially deferred for each row execute function publish()',
    ];
    same(
      'deferred triggers',
      async ({ fork }) => {
        const counts = [];
        for (const name of ['a', 'b'])
          counts.push(await fork().transactional(em => add(em, name).then(() => one(em, 'select count(*) from log'))));
        return counts;
      },
      DEFERRED,
    );
    refuses(
      'a deferred trigger beside an open transaction',
      'deferred',
      during(other => add(other, 'inner')),
      DEFERRED,
    );
    same(
      'tables and cursors that end with their transaction',
      async ({ fork }) => {
        for (const _ of [1, 2])
          await fork().transactional(em =>
            em.execute('select stage(); create temp table b (id int) on commit drop; declare c cursor for select 1'),
          );
      },
      [code('stage()', 'void', 'create temp table a on commit drop as select 1')],
    );
    refuses(
      'a table that is emptied at each commit',
      'on commit',
      inTurn('create temp table a (id int) on commit delete rows'),
    );
    refuses(
      'a procedure that commits',
      'procedure',
      inTurn('close all', 'do $$ begin delete from item; commit; end $$'),
    );
    refuses(
      'an index that is made concurrently',
      'cannot run inside',
      inTurn('create index concurrently on log (line)'),
    );
    refuses(
      'a killed connection',
      'was lost',
      inTurn('select pg_terminate_backend(pg_backend_pid())', 'delete from item'),
    );
    // With this setting a backslash ends no text, so only the database sees the statement in between.
    for (const ending of ['commit', 'rollback']) {
      refuses(
        `a ${ending} that only the database notices`,
        'was lost',
        inTurn(
          'set standard_conforming_strings = off',
          'delete from item',
          `select '\\''; ${ending}; delete from item; --'`,
          'delete from item',
        ),
      );
    }
    same("the driver's own clients", async ({ orm }) => {
      const link = orm.em.getConnection();
      const client = await (version === 7
        ? (await link.getNativeClient()).connect()
        : link.getKnex().client.acquireConnection());
      await client.query('begin');
      const { rows } = await client.query('update item set amount = $1 returning amount', [4]);
      await client.query('commit');
      await (version === 7 ? client.release() : link.getKnex().client.releaseConnection(client));
      return rows;
    });
    if (version === 7) {
      for (const sessionContext of ['connection', 'transaction']) {
        const request = orm => tenant => {
          const em = orm.em.fork({ session: { variables: { 'app.tenant': tenant }, role: 'pg_monitor' } });
          return RequestContext.create(em, () => orm.em.transactional(inner => one(inner, TENANT)));
        };
        same(
          `tenants under sessionContext: '${sessionContext}'`,
          ({ orm }) => Promise.all(['a', 'b', 'c'].map(request(orm))),
          [],
          { sessionContext },
        );
      }
    }
  }

  it('gives the next test the global stories again after the transaction was lost', () =>
    withLedger([], {}, async ledger => {
      const story = defineStory('lasting line', () => ledger.run("insert into log values ('shared')"));
      const lose = pick({
        sqlite: "insert or rollback into item (name) values ('precious')",
        postgresql: 'select pg_terminate_backend(pg_backend_pid())',
        mariadb: 'kill connection_id()',
      });
      await Factory.setup({ orm: ledger.orm, factories: false, globalStories: [story] });
      await Factory.beginTest('loses it');
      await ledger.run(lose).catch(reasonOf);
      await fails(Factory.endTest(), 'CANNOT_ISOLATE', 'was lost');
      await Factory.beginTest('next');
      expect(await ledger.rows()).to.eql(['precious 0', 'log shared']);
      await Factory.teardown();
    }));
});

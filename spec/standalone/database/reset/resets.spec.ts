import { MikroORM } from '@mikro-orm/core';
import { expect } from 'chai';
import { defineStory, Factory } from 'mikro-factory';
import { connection, database, sqlOf, version } from '../../../support/database.js';
import { fails } from '../../../support/helpers.js';
import { column, contents, inDatabase, sql } from '../../../support/resets.js';
import { entity, toOne } from '../../../support/schemas.js';

const note = () => entity('Note', { text: { type: 'string' } });
const nextTest = () => Factory.beginTest('next');
const story = (name, ...statements) => defineStory(name, () => sql(...statements));

/** Statements for a trigger that writes its event into `history`. */
function audit(name, event) {
  const write = `insert into history values ('it''s ${name}?')`;
  if (database === 'postgresql')
    return [
      `create function ${name}() returns trigger language plpgsql as $$ begin ${write}; return null; end $$`,
      `create trigger ${name} after ${event} on note for each row execute function ${name}()`,
    ];
  return [`create trigger ${name} after ${event} on note for each row begin ${write}; end`];
}

describe('a reset', () => {
  for (const isolation of ['delete', 'schema']) {
    it(`by '${isolation}' takes unmapped tables back to their first rows, and starts on empty mapped ones`, () =>
      inDatabase([note()], async orm => {
        await sql(
          "insert into note (text) values ('left over')",
          'create table plan (id int primary key, price int)',
          'create table perk (plan_id int, foreign key (plan_id) references plan (id) on delete cascade)',
          'insert into plan values (1, 10), (2, 20)',
          'insert into perk values (1), (1), (2)',
        );
        await Factory.setup({ orm, factories: false, isolation });
        for (const change of [
          'update plan set price = 0 where id = 1',
          'delete from plan where id = 1',
          'insert into perk values (2)',
          'insert into made_by_test values (1)',
          "insert into note (text) values ('new')",
        ]) {
          await nextTest();
          await sql('create table if not exists made_by_test (id int)');
          expect(await contents('note', 'plan', 'perk', 'made_by_test')).to.eql([
            [],
            ['1,10', '2,20'],
            ['1', '1', '2'],
            [],
          ]);
          await sql(change);
        }
      }));
  }

  it('writes nothing after a test that wrote nothing', () =>
    inDatabase([note()], async orm => {
      await sql('create table plan (id int)', 'insert into plan values (1)');
      const globalStories = [story('quiet', "insert into note (text) values ('shared')")];
      await Factory.setup({ orm, factories: false, isolation: 'delete', globalStories });
      await nextTest();
      expect((await sqlOf(orm, nextTest)).join()).not.to.match(/delete from|insert into/);
    }));

  it('fires no trigger, and leaves them all working in their order', () =>
    inDatabase([note()], async orm => {
      await sql('create table history (event varchar(50))');
      await sql(...audit('added', 'insert'), ...audit('also', 'insert'), ...audit('removed', 'delete'));
      const listing = {
        sqlite: "select sql from sqlite_master where type = 'trigger' order by rowid",
        postgresql: 'select tgname, tgenabled from pg_trigger order by 1',
        mariadb: `select trigger_name, action_order, action_statement, sql_mode, definer, collation_connection
          from information_schema.triggers where trigger_schema = database() order by 1`,
      }[database];
      if (database === 'postgresql') await sql('alter table note enable always trigger removed');
      const triggers = await sql(listing);
      const globalStories = [story('audited', "insert into note (text) values ('shared')")];
      await Factory.setup({ orm, factories: false, isolation: 'delete', globalStories });
      for (const _ of [1, 2]) {
        await nextTest();
        expect(await contents('history')).to.eql([["it's added?", "it's also?"]]);
        await sql('delete from note', "insert into note (text) values ('new')");
        expect((await contents('history'))[0]).to.have.lengthOf(5);
      }
      await Factory.teardown();
      expect([await contents('history'), await sql(listing)]).to.eql([[[]], triggers]);
    }));

  it('puts back any column and any value', () =>
    inDatabase([note()], async orm => {
      const common = { t: ['text', "'it''s ? \\\\? $1 :a é😀'"], 'a?."`b': ['bigint', '9007199254740993'] };
      const special = {
        sqlite: {
          nul: ['text', "'a' || char(0) || 'b'"],
          bytes: ['blob', "x'00ff'"],
          sum: ['real', '0.1 + 0.2'],
          huge: ['real', '9e999'],
        },
        postgresql: {
          id: ['int generated always as identity', 'default'],
          bytes: ['bytea', "'\\x00ff'"],
          sum: ['float8', '0.1::float8 + 0.2'],
          nothing: ['jsonb', "'null'"],
          spaced: ['json', `'{"b":  1, "a": 2}'`],
          list: ['int[]', "'[0:1]={1,NULL}'"],
          span: ['tstzrange', "'[2020-01-01 00:00:00.123456+02,infinity)'"],
          bits: ['bit(3)', "b'101'"],
          place: ['point', 'point(0.1, 2)'],
        },
        mariadb: {
          id: ['int primary key auto_increment', '1'],
          bytes: ['blob', "x'00ff'"],
          sum: ['double', '0.1e0 + 0.2e0'],
          single: ['float', '1.2345678'],
          nothing: ['json', "'null'"],
          bits: ['bit(64)', '18446744073709551615'],
          place: ['point', 'point(0.1, 2)'],
          moment: ['timestamp(6)', "'2020-01-01 00:00:00.123456'"],
          latin: ['varchar(5) charset latin1', "'é'"],
        },
      }[database];
      const columns = Object.entries({ ...common, ...special, n: ['int', '2'] });
      const definitions = columns.map(([name, [type]]) => `${column(name)} ${type}`);
      for (const table of ['odd', 'twin'])
        await sql(`create table ${table} (${definitions}, twice int generated always as (n * 2) stored)`);
      const fill = table => [
        `insert into ${table} (${columns.map(([name]) => column(name))}) values (${columns.map(([, [, value]]) => value)})`,
        ...(database === 'mariadb' ? [`update ${table} set id = 0`] : []),
      ];
      await sql(...fill('twin'));
      await Factory.setup({
        orm,
        factories: false,
        isolation: 'delete',
        globalStories: [story('odd', ...fill('odd'))],
      });
      await nextTest();
      await sql('delete from odd');
      await nextTest();
      const whole = table =>
        database === 'postgresql' ? `select row(${table}.*)::text from ${table}` : `select * from ${table}`;
      expect(await sql(`select 1 as same from (${whole('odd')} intersect ${whole('twin')}) t`)).to.have.lengthOf(1);
    }));

  it('refuses, and changes nothing, when a kept row refers to a row that would go', () => {
    const Note = note();
    const Pin = entity('Pin', { note: toOne(() => Note, { deleteRule: 'cascade' }) });
    return inDatabase([Note, Pin], async orm => {
      await Factory.setup({ orm, factories: false, isolation: 'delete', keep: [Pin] });
      await nextTest();
      await Factory.create(Pin);
      await fails(Factory.endTest(), 'CANNOT_ISOLATE', '"pin"', '"note"', '`keep`');
      expect((await contents('note', 'pin')).flat()).to.have.lengthOf(2);
      await sql('delete from pin');
      await nextTest();
      expect(await contents('note')).to.eql([[]]);
    });
  });

  it('leaves alone the migrations table and skipped tables, and stays out of a schema diff', () =>
    inDatabase(
      [note()],
      async orm => {
        await sql('create table skipped (id int)', 'create table mikro_orm_migrations (id int)');
        await Factory.setup({ orm, factories: false, isolation: 'delete' });
        await nextTest();
        await sql('insert into skipped values (1)', 'insert into mikro_orm_migrations values (1)');
        expect(await orm.schema.getUpdateSchemaSQL()).not.to.include('mikro_factory');
        await nextTest();
        expect(await contents('skipped', 'mikro_orm_migrations')).to.eql([['1'], ['1']]);
      },
      { schemaGenerator: { skipTables: ['skipped'] } },
    ));

  it('fails when a table whose rows it must put back is gone', () =>
    inDatabase([note()], async orm => {
      await sql('create table plan (id int)', 'insert into plan values (1)');
      await Factory.setup({ orm, factories: false, isolation: 'delete' });
      await nextTest();
      await sql('drop table plan');
      await fails(Factory.endTest(), 'CANNOT_ISOLATE', '"plan" is gone');
    }));

  it("rolls back a transaction of the SQL client's own that a test left open", () =>
    inDatabase([note()], async orm => {
      await Factory.setup({ orm, factories: false, isolation: 'delete' });
      await nextTest();
      await sql("insert into note (text) values ('committed')");
      if (version === 6) await (await orm.em.getKnex().transaction())('note').update({ text: 'open' });
      else
        await (
          await orm.em.getKysely().startTransaction().execute()
        )
          .updateTable('note')
          .set({ text: 'open' })
          .execute();
      await nextTest();
      expect(await contents('note')).to.eql([[]]);
    }));

  it('knows the kept tables of another ORM on the same database', () => {
    const Country = entity('Country');
    return inDatabase([note()], async orm => {
      await sql('create table country (id int primary key)');
      const other = await MikroORM.init({
        ...connection('resets_test', { lasting: true }),
        entities: [Country],
        contextName: 'other',
      });
      try {
        await Factory.setup({ orm: [orm, other], factories: false, isolation: 'delete', keep: [Country] });
        await nextTest();
        await sql('insert into country values (1)', "insert into note (text) values ('new')");
        await Factory.teardown();
        expect(await contents('note', 'country')).to.eql([[], ['1']]);
      } finally {
        await other.close();
      }
    });
  });

  for (const isolation of ['transaction', 'delete']) {
    it(`that never came is made up for when the next run begins under '${isolation}'`, () => {
      const Country = entity('Country');
      return inDatabase([note(), Country], async orm => {
        await sql('create table plan (id int)', 'insert into plan values (1)', 'insert into country values (1)');
        const globalStories = [defineStory(`atlas for ${isolation}`, () => Factory.create(Country, { id: 2 }))];
        const options = { orm, factories: false, keep: [Country], globalStories };
        await Factory.setup({ ...options, isolation: 'delete' });
        await nextTest();
        await sql('update plan set id = 2', "insert into note (text) values ('left over')");
        // From here on, nothing of this run reaches the database.
        orm.em.getConnection().execute = () => Promise.reject(new Error('killed'));
        await fails(Factory.teardown(), 'CANNOT_ISOLATE', 'killed');
        delete orm.em.getConnection().execute;

        await Factory.setup({ ...options, isolation });
        await nextTest();
        expect(await contents('note', 'plan', 'country')).to.eql([[], ['1'], ['1', '2']]);
        await Factory.teardown();
        expect(await orm.schema.getUpdateSchemaSQL()).not.to.include('mikro_factory_baseline');
      });
    });
  }

  if (database === 'sqlite') {
    it('covers full-text indexes', () =>
      inDatabase([note()], async orm => {
        await sql(
          'create virtual table own using fts5(text)',
          "insert into own (rowid, text) values (7, 'old')",
          "create virtual table mirror using fts5(text, content='note', content_rowid='id')",
          "create virtual table bare using fts5(text, content='')",
          'create trigger mirrored after insert on note begin insert into mirror (rowid, text) values (new.id, new.text); end',
        );
        await Factory.setup({ orm, factories: false, isolation: 'delete' });
        await nextTest();
        await sql(...['note', 'own', 'bare'].map(table => `insert into ${table} (text) values ('new')`));
        await nextTest();
        const matches = ['own', 'mirror', 'bare'].map(table => `select rowid as id from ${table}('old OR new')`);
        expect(await sql(matches.join(' union all '))).to.eql([{ id: 7 }]);
      }));
  }

  if (database === 'mariadb') {
    it('that is cut off leaves the triggers working', () =>
      inDatabase([note()], async orm => {
        await sql('create table history (event varchar(50))', ...audit('removed', 'delete'));
        await Factory.setup({ orm, factories: false, isolation: 'delete' });
        await nextTest();
        await sql("insert into note (text) values ('new')");
        const link = orm.em.getConnection();
        const execute = link.execute.bind(link);
        let killed = false;
        link.execute = (text, ...rest) => {
          killed ||= text === 'start transaction';
          return killed ? Promise.reject(new Error('killed')) : execute(text, ...rest);
        };
        await fails(Factory.teardown(), 'CANNOT_ISOLATE', 'killed');
        delete link.execute;
        await orm.reconnect();
        await sql('delete from note');
        expect(await contents('history')).to.eql([["it's removed?"]]);
        await Factory.setup({ orm, factories: false });
        await nextTest();
        expect(JSON.stringify(await sql('show triggers'))).not.to.include('mikro_factory');
      }));
  }

  if (database === 'postgresql') {
    it("empties tenants' tables, partitions and materialized views, whatever is left on the connection", () =>
      inDatabase(
        [entity('Order', {}, { schema: '*' })],
        async orm => {
          const tenant = name => [
            `create schema ${name}`,
            `create table ${name}."order" (id int)`,
            `insert into ${name}."order" values (1)`,
          ];
          await sql(
            ...tenant('acme'),
            'create table event (id int) partition by list (id)',
            'create table event_all partition of event default',
            'create rule soft as on delete to event do instead nothing',
            'insert into event values (1)',
            'create materialized view total as select count(*) from event',
          );
          await Factory.setup({ orm, factories: false, isolation: 'delete' });
          await nextTest();
          await sql(...tenant('later'), 'insert into event values (2)', 'refresh materialized view total');
          await sql('set search_path = later', 'set role pg_monitor');
          await Factory.endTest();
          await sql('reset role', 'reset search_path');
          expect(await contents('acme.order', 'later.order', 'event', 'total')).to.eql([[], [], ['1'], ['1']]);
        },
        { pool: { min: 0, max: 1 } },
      ));

    it('works for an owner who is no superuser, under forced row level security', () => {
      const Note = note();
      return inDatabase([Note], async () => {
        await sql(
          'drop role if exists resets_owner',
          "create role resets_owner login password 'owner'",
          'grant all on schema public to resets_owner',
          'create table history (event text)',
          ...audit('removed', 'delete'),
          ...['note', 'history'].map(table => `alter table ${table} owner to resets_owner`),
          'alter table note enable row level security, force row level security, enable always trigger removed',
        );
        const options = connection('resets_test');
        const clientUrl = Object.assign(new URL(options.clientUrl), {
          username: 'resets_owner',
          password: 'owner',
        }).href;
        const orm = await MikroORM.init({ ...options, clientUrl, entities: [Note] });
        try {
          await Factory.setup({ orm, factories: false, isolation: 'delete' });
          await nextTest();
          await sql("insert into note (text) values ('hidden')");
          await Factory.teardown();
          expect(await contents('note', 'history')).to.eql([[], []]);
          expect(await sql('select relname from pg_class where relforcerowsecurity')).to.eql([{ relname: 'note' }]);
        } finally {
          await orm.close();
          await sql('drop owned by resets_owner cascade', 'drop role resets_owner');
        }
      });
    });
  }
});

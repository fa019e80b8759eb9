import { MikroORM } from '@mikro-orm/core';
import { expect } from 'chai';
import { Factory } from 'mikro-factory';
import { connection, database, version } from '../../../support/database.js';
import { fails, rejection } from '../../../support/helpers.js';
import { inRun, lastingDatabase } from '../../../support/lasting-database.js';
import { entity, toOne } from '../../../support/schemas.js';

const KEY = {
  sqlite: 'id integer primary key',
  postgresql: 'id serial primary key',
  mariadb: 'id int unsigned primary key auto_increment',
}[database];
const MIGRATED = [
  'create table mikro_orm_migrations (id int, name varchar(255))',
  "insert into mikro_orm_migrations values (1, 'Initial')",
];
const text = { type: 'string' };
const optional = { type: 'string', nullable: true };
const status = (...items) => ({ enum: true, items, default: items[0] });
const note = (properties = { text }, options = {}) => entity('Note', properties, options);
const sql = statement => Factory.orm.em.getConnection().execute(statement);

describe('the schema at the start of a run', () => {
  const db = lastingDatabase('preparation_test');

  describe('in a database that we made', () => {
    it('is built once, and again when the entities change', async () => {
      await db.run([note()]);
      await db.execute("insert into note (text) values ('stays')");
      await db.run([note()]);
      expect(await db.execute('select text from note')).to.eql([{ text: 'stays' }]);
      await db.run([entity('Memo', { state: status('a', 'b') }), note({ size: { type: 'integer' } })]);
      expect(await db.columns('note')).to.eql(['id', 'size']);
      await db.run([note()]);
      expect(await db.columns('memo')).to.eql([]);
    });

    it("has a mark that MikroORM's own diff does not see", () =>
      db.run([note()], async () =>
        expect((await Factory.orm.schema.getUpdateSchemaSQL({ wrap: false })).trim()).to.equal(''),
      ));

    for (const isolation of ['delete', 'schema'])
      it(`stays ours through the resets of '${isolation}'`, async () => {
        await inRun({ orm: () => db.start([note()]), isolation }, async () => {
          await Factory.beginTest('writes');
          await sql("insert into note (text) values ('a')");
          await Factory.endTest();
        });
        await db.run([note({ title: text })]);
        expect(await db.columns('note')).to.eql(['id', 'title']);
      });

    it('is built again after a migrator was merely asked', async () => {
      await db.run([note()]);
      await db.execute(MIGRATED[0]);
      await db.run([note({ title: text })]);
      expect(await db.columns('note')).to.eql(['id', 'title']);
    });

    it('comes back after its tables were dropped or altered', async () => {
      const entities = () => {
        const Note = note({ text: { ...text, unique: true }, state: status('a') });
        return [Note, entity('Memo', { note: toOne(() => Note) })];
      };
      await db.run(entities());
      await db.execute('drop table memo', 'drop table note', `create table note (${KEY}, text integer)`);
      await db.run(entities(), async () => {
        await sql("insert into note (text) values ('a')");
        await rejection(sql("insert into note (text) values ('a')"));
      });
      await db.execute('drop table memo');
      await db.run(entities());
      expect(await db.columns('memo')).to.eql(['id', 'note_id']);
    });

    it('is not ours any more once someone has added to it, or migrated it', async () => {
      await db.run([note()]);
      await db.execute('create unique index by_hand on note (text)');
      await db.run([note()]);
      await db.run([note({ text, title: optional })]);
      await db.execute("insert into note (text) values ('a')");
      await rejection(db.execute("insert into note (text) values ('a')"));
      await db.execute(...MIGRATED);
      await fails(db.run([note({ text, body: optional })]), 'INVALID_INPUT', 'note.body is missing');
    });

    it('serves several ORMs, also when the entities of one change', async () => {
      const run = properties =>
        inRun({ orm: () => Promise.all([db.start([note()]), db.start([entity('Memo', properties)])]) });
      await run({ text });
      await run({ title: text });
      expect([await db.columns('note'), await db.columns('memo')]).to.eql([
        ['id', 'text'],
        ['id', 'title'],
      ]);
    });

    it('reports a step that fails, and is built once the cause is gone', async () => {
      const broken = entity('Zoo', { size: { type: 'integer', defaultRaw: 'not valid (' } });
      await fails(db.run([note(), broken]), 'INVALID_INPUT', 'could not be prepared');
      await db.run([note({ title: text })]);
      expect(await db.columns('note')).to.eql(['id', 'title']);
    });
  });

  describe('in a database that we did not make', () => {
    it('gains missing tables and columns with their keys, and loses nothing', async () => {
      await db.execute(
        `create table note (${KEY}, text varchar(100) check (text <> 'bad'), unmapped integer)`,
        'create unique index by_hand on note (unmapped)',
        "insert into note (text, unmapped) values ('mine', 1)",
      );
      const entities = () => {
        const Shelf = entity('Shelf', {
          top: toOne(() => Note, { nullable: true }),
          state: { ...status('a'), nativeEnumName: database === 'postgresql' ? 'state' : undefined },
        });
        const Note = note({
          text,
          slug: { ...optional, unique: true },
          state: status('new', 'old'),
          shelf: toOne(() => Shelf, { nullable: true }),
        });
        return [Shelf, Note];
      };
      await db.run(entities());
      await db.run(entities(), async () => {
        await sql("update note set slug = 'taken'");
        for (const [column, value] of Object.entries({
          text: "'bad'",
          unmapped: 1,
          slug: "'taken'",
          state: "'odd'",
          shelf_id: 9,
        }))
          await rejection(sql(`insert into note (${column}) values (${value})`));
        await rejection(sql('insert into shelf (top_id) values (9)'));
        await sql('insert into shelf (top_id) values (1)');
      });
      expect(await db.execute('select text, unmapped, state from note')).to.eql([
        { text: 'mine', unmapped: 1, state: 'new' },
      ]);
    });

    it('is never taken for ours, whatever it held', async () => {
      await db.execute('create view answer as select 42 as n');
      await db.run([note()]);
      await db.run([entity('Memo')]);
      expect(await db.columns('note')).to.eql(['id', 'text']);
    });

    it('lists every difference that additions cannot mend, and changes nothing', async () => {
      await db.execute(
        `create table note (${KEY}, text integer, title varchar(9) not null, slug varchar(9), legacy integer not null,
          state ${database === 'mariadb' ? "enum('a')" : "varchar(9) check (state in ('a'))"})`,
      );
      await fails(
        db.run([
          note({ text, title: optional, slug: { ...text, unique: true }, state: status('a', 'b'), body: optional }),
        ]),
        'INVALID_INPUT',
        /note.text is int/i,
        'note.title is NOT NULL',
        'unique constraint on (slug)',
        "note.state does not allow 'b'",
        'note.legacy is NOT NULL with no default',
        'drop it',
      );
      expect(await db.columns('note')).not.to.include('body');
    });

    it('is left as it is when it has a migrations table', async () => {
      await db.execute(`create table note (${KEY})`, ...MIGRATED);
      await fails(
        db.run([note(), entity('Memo')]),
        'INVALID_INPUT',
        'note.text is missing',
        'memo is missing',
        'pending migrations',
      );
      expect([await db.columns('note'), await db.columns('memo')]).to.eql([['id'], []]);
    });

    it('passes with the harmless differences of migrations written by hand', async () => {
      await db.execute(
        `create table note (id bigint primary key, text text, slug varchar(40) not null unique, size smallint default 3 not null,
          state varchar(9) check (state in ('a') or state = 'b'), done boolean, extra integer default 0 not null)`,
        'create view summary as select id from note',
        ...MIGRATED,
      );
      const properties = {
        text,
        slug: { ...text, unique: true },
        size: { type: 'integer', index: true },
        state: status('a', 'b'),
        done: { type: 'boolean' },
      };
      await db.run(
        [note(properties), entity('Summary'), entity('Skipped'), entity('Tenant', {}, { schema: '*' })],
        undefined,
        {
          schemaGenerator: { skipTables: ['skipped'] },
        },
      );
    });

    if (database !== 'mariadb')
      it('gains nothing when one addition fails', async () => {
        await db.execute(`create table note (${KEY})`, 'insert into note (id) values (1)');
        await fails(db.run([note({ a: optional, b: text }), entity('Memo')]), 'INVALID_INPUT', 'did not take');
        expect([await db.columns('note'), await db.columns('memo')]).to.eql([['id'], []]);
      });

    if (database === 'sqlite')
      it('includes one in memory that the application filled', () => {
        const orm = async () => {
          const started = await MikroORM.init({ ...connection('memory'), entities: [note()] });
          await started.em.getConnection().execute(`create table note (${KEY}, unmapped integer)`);
          return started;
        };
        return inRun({ orm }, () => sql('select text, unmapped from note'));
      });
  });

  if (version > 6)
    it('has the views of entities', async () => {
      const view = name => entity(name, {}, { view: true, expression: 'select id from note' });
      await db.run([note(), view('Early')]);
      await db.run([note({ title: optional }), view('Early')]);
      await db.execute('create table by_hand (id int)');
      await db.run([note({ title: optional }), view('Early'), view('Late')], () => sql('select * from early, late'));
    });

  if (database === 'postgresql') {
    it("follows the config's `schema`, and keeps the database's comment", async () => {
      const run = properties => db.run([note(properties)], undefined, { schema: 'app' });
      const kind = { ...status('a'), nativeEnumName: 'kind' };
      await db.execute("comment on database preparation_test is 'Ask Ann'");
      await run({ text, kind });
      await run({ title: optional, kind });
      await db.execute('create table by_hand (id int)');
      await run({ title: optional, kind, body: optional });
      await db.execute('select title, kind, body from app.note');
      await fails(run({ kind: { ...kind, items: ['a', 'b'] } }), 'INVALID_INPUT', "does not allow 'b'");
      const [{ comment }] = await db.execute(
        "select shobj_description(oid, 'pg_database') as comment from pg_database where datname = current_database()",
      );
      expect(comment).to.match(/^Ask Ann\n/);
    });
  }

  if (database === 'mariadb') {
    const other = lastingDatabase('preparation_other_test');
    it("reaches the database of an entity's `schema`", async () => {
      await other.execute();
      const run = properties => db.run([entity('Memo'), note(properties, { schema: other.name })]);
      await run({ text });
      await run({ text, title: optional });
      expect(await other.columns('note')).to.eql(['id', 'text', 'title']);
    });
  }

  it('reports a failure to close beside the failure that came first', async () => {
    await db.execute(...MIGRATED);
    const orm = async () => {
      const started = await db.start([note()]);
      const close = started.close.bind(started);
      started.close = () => close(true).then(() => Promise.reject(new Error('cannot close')));
      return started;
    };
    await fails(inRun({ orm }), 'INVALID_INPUT', 'note is missing', 'cannot close');
  });
});

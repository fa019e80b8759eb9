import { EntitySchema } from '@mikro-orm/core';
import { Migration, Migrator } from '@mikro-orm/migrations';
import { expect } from 'chai';
import { Factory } from 'mikro-factory';
import { database } from '../../../support/database.js';
import { rejection } from '../../../support/helpers.js';
import { inRun, inWorker, lastingDatabase } from '../../../support/lasting-database.js';
import { entity } from '../../../support/schemas.js';

const KEY = {
  sqlite: 'id integer not null primary key autoincrement',
  postgresql: 'id serial primary key',
  mariadb: 'id int unsigned primary key auto_increment',
}[database];
const text = { type: 'string', nullable: true };
const entities = () => [entity('Note', { text }), entity('Memo')];

describe('what the user put into a schema that we built', () => {
  const [db, other] = ['handmade_test', 'handmade_other_test'].map(lastingDatabase);

  async function runAround(...statements) {
    await db.run(entities());
    await db.execute(...statements);
    await db.run(entities());
  }

  it('stays if it is a row, when a dropped table comes back', async () => {
    await runAround('drop table memo', "insert into note (text) values ('mine')");
    expect(await db.execute('select text from note')).to.eql([{ text: 'mine' }]);
    expect(await db.columns('memo')).to.eql(['id']);
  });

  it('stays if it is an empty table', async () => {
    await runAround('create table by_hand (id int)');
    expect(await db.columns('by_hand')).to.eql(['id']);
  });

  it('stays if it is a column, even one named as that of another table', async () => {
    await runAround('alter table memo add column text varchar(9)');
    expect(await db.columns('memo')).to.eql(['id', 'text']);
  });

  it('stays if it is a check', async () => {
    const check = "constraint note_text_check check (text <> 'bad')";
    await runAround('drop table note', `create table note (${KEY}, text varchar(255), ${check})`);
    await db.execute("insert into note (text) values ('good')");
    await rejection(db.execute("insert into note (text) values ('bad')"));
  });

  it('stays if it is a view in the place of a table', async () => {
    await runAround('drop table memo', 'create view memo as select 42 as id');
    expect(await db.execute('select id from memo')).to.eql([{ id: 42 }]);
  });

  it('stays if it is a table that a new entity maps', async () => {
    await db.run(entities());
    await db.execute(`create table tag (${KEY}, text varchar(255) default 'by hand')`);
    await db.run([...entities(), entity('Tag', { text })]);
    await db.execute('insert into tag (id) values (1)');
    expect(await db.execute('select text from tag')).to.eql([{ text: 'by hand' }]);
  });

  it('stays if the ORM uses another database too, for which no mark speaks', async () => {
    await other.execute();
    const run = properties => {
      const orm = async () => {
        const elsewhere = { mariadb: { schema: other.name }, postgresql: { replicas: [{ dbName: other.name }] } };
        const started = await db.start([entity('Note', properties)], elsewhere[database]);
        if (database === 'sqlite')
          await started.em.getConnection().execute('attach database ? as other', [other.options.dbName]);
        return started;
      };
      return inRun({ orm });
    };
    const holder = database === 'mariadb' ? other : db;
    await run({ text });
    await holder.execute("insert into note (text) values ('mine')");
    await run({ text, title: text });
    expect(await holder.execute('select text, title from note')).to.eql([{ text: 'mine', title: null }]);
  });

  if (database === 'sqlite')
    it('stays if it is a counter, in the table where a copy has its mark', async () => {
      await runAround('insert into memo (id) values (41)', 'delete from memo');
      const memo = await inWorker(1, { orm: () => db.start(entities()) }, async () => {
        await Factory.beginTest('writes');
        return Factory.create('Memo').finally(() => Factory.endTest());
      });
      expect(memo.id).to.equal(42);
    });

  if (database === 'mariadb')
    it('stays if it is in a database that only a virtual entity names', async () => {
      await other.execute('create table sale (id int)', 'insert into sale values (1)');
      const options = { schema: other.name, expression: 'select id from sale' };
      const report = () => new EntitySchema({ name: 'Report', properties: { text }, ...options });
      await db.run([entity('Memo'), report()]);
      await db.run([...entities(), report()]);
      expect(await db.columns('note')).to.eql(['id', 'text']);
      expect(await other.execute('select id from sale')).to.eql([{ id: 1 }]);
    });

  if (database === 'mariadb')
    it("stays if it is a routine that 'migrate' isolation spared", async () => {
      class Initial extends Migration {
        up() {
          this.addSql(`create table memo (${KEY})`);
        }
      }
      const migrations = { migrationsList: [Initial], silent: true, snapshot: false };
      const orm = () => db.start([entity('Memo')], { extensions: [Migrator], migrations });
      await db.run([entity('Memo')]);
      await db.execute('create function answer() returns int deterministic return 42');
      await inRun({ orm, isolation: 'migrate' });
      await db.run([entity('Memo')]);
      expect(await db.execute('select answer() as n')).to.eql([{ n: 42 }]);
    });
});

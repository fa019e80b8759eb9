import { statSync } from 'node:fs';
import { expect } from 'chai';
import { Factory } from 'mikro-factory';
import { database } from '../../../support/database.js';
import { inWorker, LastingDatabase, lastingDatabase } from '../../../support/lasting-database.js';
import { NotesProject } from '../../../support/notes-project.js';
import { startOtherRun } from '../../../support/other-run.js';
import { succeeds } from '../../../support/project.js';
import { entity } from '../../../support/schemas.js';

const text = { type: 'string' };
const sql = statement => Factory.orm.em.getConnection().execute(statement);
const texts = async () => (await sql('select text from note order by id')).map(row => row.text);

/** Differs between two copies of the same name. */
async function identity() {
  if (database === 'sqlite') return String(statSync(Factory.database.name, { bigint: true }).birthtimeNs);
  const [{ id }] = await sql(
    database === 'postgresql'
      ? 'select oid as id from pg_database where datname = current_database()'
      : 'select schema_comment as id from information_schema.schemata where schema_name = database()',
  );
  return id;
}

describe('a kept database', () => {
  const db = lastingDatabase('kept_test');
  const copy = new LastingDatabase('kept_test_w1');
  const file = (work, options = {}, properties = { text }) =>
    inWorker(1, { orm: () => db.start([entity('Note', properties)]), ...options }, work);
  const write = async () => {
    await Factory.beginTest('writes');
    const { id } = await Factory.create('Note');
    await Factory.endTest();
    return id;
  };

  it('serves the next file, with the keys that a new one would give', async () => {
    await file();
    await db.execute("insert into note (text) values ('seed')");
    const use = async () => [await identity(), await write(), await texts()];
    const first = await file(use);
    expect(first.slice(1)).to.eql([2, ['seed']]);
    expect(await file(use)).to.eql(first);
    expect(await db.copies()).to.eql([copy.name]);
  });

  it('follows the entities, and the catalog and rows of the configured database', async () => {
    await file();
    await file(() => sql('select title from note'), {}, { text, title: text });
    await file();
    await db.execute("insert into note (text) values ('a')");
    expect(await file(texts)).to.eql(['a']);
    await db.execute("update note set text = 'b'");
    expect(await file(texts)).to.eql(['b']);
    for (const n of [1, 2]) {
      await db.execute('drop view if exists answer', `create view answer as select ${n} as n`);
      expect(await file(() => sql('select n from answer'))).to.eql([{ n }]);
    }
  });

  it('is made again after tests or a person have changed it', async () => {
    await file(write, { isolation: 'none' });
    expect(await file(texts)).to.eql([]);
    await file(write, { isolation: 'delete', keep: ['Note'] });
    expect(await file(texts)).to.eql([]);
    await copy.execute("insert into note (text) values ('by hand')");
    expect(await file(texts)).to.eql([]);
    await copy.execute('create unique index by_hand on note (text)');
    await file(() => sql("insert into note (text) values ('a'), ('a')"));
  });

  if (database === 'postgresql')
    describe('on a server where nothing is committed', () => {
      /** Runs files until one reads neither database. The server may commit on its own, as when it analyzes a table. */
      async function settle() {
        for (let files = 0; files < 10; files++) {
          const sent = [];
          const onQuery = statement => (sent.push(statement), statement);
          await inWorker(1, { orm: () => db.start([entity('Note', { text })], { onQuery }) }, write);
          if (!sent.some(statement => statement.includes('pg_relation_size'))) return;
        }
        expect.fail('Every file read the databases.');
      }

      it('is used without being read, and still follows the entities and each commit', async () => {
        await settle();
        expect(await file(write)).to.equal(1);
        await db.execute("insert into note (text) values ('a')");
        expect(await file(texts)).to.eql(['a']);
        await settle();
        await copy.execute("update note set text = 'by hand'");
        expect(await file(texts)).to.eql(['a']);
        await settle();
        await file(() => sql('select title from note'), {}, { text, title: text });
      });

      it('follows a transaction that was open during the check and commits later', async () => {
        await file();
        const visitor = await db.start([entity('Note', { text })]);
        await visitor.em
          .fork()
          .transactional(async em => {
            await em.execute("insert into note (id, text) values (9, 'late')");
            await settle();
          })
          .finally(() => visitor.close(true));
        expect(await file(texts)).to.eql(['late']);
      });
    });

  it('is taken from the lowest free number by a worker that is known by its process id', async () => {
    const options = { orm: () => db.start([entity('Note', { text })]) };
    const name = () => inWorker(process.pid, options, () => Factory.database.name);
    const kill = await startOtherRun(
      db.options,
      { databaseSuffix: 'w1', isolation: 'none' },
      "insert into note (text) values ('a')",
    );
    expect(await name().finally(kill)).to.include('kept_test_w2');
    expect(await name()).to.include('kept_test_w1');
    expect(await file(texts)).to.eql([]);
  });

  if (database === 'sqlite')
    it('does not pile up under ever new suffixes', async () => {
      for (let branch = 10; branch < 22; branch++) await file(undefined, { databaseSuffix: `b${branch}` });
      expect(await db.copies())
        .to.have.length(9)
        .and.include('kept_test_b21_w1')
        .and.not.include('kept_test_b10_w1');
    });
  else
    it('is used again while someone is connected to the configured database', async () => {
      const first = await file(identity);
      const visitor = await db.start([entity('Note')]);
      await visitor.em.getConnection().execute('select 1');
      expect(await file(identity).finally(() => visitor.close(true))).to.equal(first);
    });

  if (database === 'sqlite')
    it('is dropped at the end if it cannot take the mark', async () => {
      await db.execute('pragma application_id = 7');
      await file();
      expect(await db.copies()).to.eql([]);
    });
  else
    it('follows a counter that was set in the configured database', async () => {
      await file();
      await db.execute(
        database === 'mariadb' ? 'alter table note auto_increment = 50' : "select setval('note_id_seq', 50, false)",
      );
      for (const _ of [1, 2]) expect(await file(write)).to.equal(50);
    });

  it('is dropped by `clean`, unlike that of a live run, the configured one, one of the user and a copy of that', async () => {
    const { driver, ...where } = db.options;
    const project = new NotesProject({
      'mikro-orm.config.js': `import { ${driver.name} } from '@mikro-orm/${database}'; import { Note } from './note.js';
        export default { driver: ${driver.name}, entities: [Note], ...${JSON.stringify(where)} };`,
    });
    await file();
    await inWorker(1, { orm: () => new LastingDatabase('kept_test_other').start([entity('Note', { text })]) });
    await new LastingDatabase('kept_test_w3').execute('create table mine (id int)');
    const output = await inWorker(2, { orm: () => db.start([entity('Note', { text })]) }, () =>
      succeeds(project.cli('clean')),
    );
    expect(output)
      .to.match(/Dropped \S*kept_test_w1\b/)
      .and.match(/Left \S*kept_test_w2\b/);
    expect(await db.copies()).to.eql(['kept_test_other', 'kept_test_other_w1', 'kept_test_w2', 'kept_test_w3']);
    expect(await db.columns('note')).to.eql(['id', 'text']);
  });
});

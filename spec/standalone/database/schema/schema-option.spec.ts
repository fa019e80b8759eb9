import { Migration, Migrator } from '@mikro-orm/migrations';
import { expect } from 'chai';
import { Factory } from 'mikro-factory';
import { database } from '../../../support/database.js';
import { fails } from '../../../support/helpers.js';
import { inRun, inWorker, lastingDatabase } from '../../../support/lasting-database.js';
import { NotesProject } from '../../../support/notes-project.js';
import { startOtherRun } from '../../../support/other-run.js';
import { Project, succeeds } from '../../../support/project.js';
import { entity } from '../../../support/schemas.js';

const KEY = { sqlite: 'integer', postgresql: 'serial', mariadb: 'int auto_increment' }[database];
const TABLE = `create table note (id ${KEY} primary key, text varchar(255) not null)`;
const seed = value => `insert into note (text) values ('${value}')`;
const text = { type: 'string' };
const sql = statement => Factory.orm.em.getConnection().execute(statement);
const texts = async () => (await sql('select text from note order by id')).map(row => row.text);

describe('the `schema` option', () => {
  const db = lastingDatabase('option_test');
  let runs;

  class Initial extends Migration {
    up() {
      runs++;
      this.addSql(TABLE);
      this.addSql(seed('first'));
    }
  }
  class Second extends Migration {
    up() {
      this.addSql(seed('second'));
    }
  }
  class Broken extends Migration {
    up() {
      this.addSql('insert into absent values (1)');
    }
  }
  const optionsFor = (migrationsList, options = {}, properties = { text }, config = {}) => ({
    schema: 'migrations',
    orm: () =>
      db.start([entity('Note', properties)], {
        extensions: [Migrator],
        migrations: { migrationsList, silent: true, snapshot: false },
        ...config,
      }),
    ...options,
  });

  beforeEach(() => void (runs = 0));

  for (const [where, run] of Object.entries({ alone: inRun, 'in a worker': (...args) => inWorker(1, ...args) }))
    describe(`'migrations', ${where}`, () => {
      it('migrates once, and again when the migrations change', async () => {
        for (const _ of [1, 2]) expect(await run(optionsFor([Initial]), texts)).to.eql(['first']);
        expect(runs).to.equal(1);
        expect(await run(optionsFor([Initial, Second]), texts)).to.eql(['first', 'second']);
        expect(await run(optionsFor([Initial]), texts)).to.eql(['first']);
      });

      it("gives each test the migrations' rows, whatever earlier tests and runs did", async () => {
        for (const isolation of ['delete', 'schema', 'none', 'delete'])
          await run(optionsFor([Initial], { isolation }), async () => {
            for (const change of isolation === 'none'
              ? [seed('left')]
              : ["update note set text = 'x'", 'delete from note', seed('x')]) {
              await Factory.beginTest(change);
              expect(await texts(), isolation).to.eql(['first']);
              await sql(change);
              await Factory.endTest();
            }
          });
      });

      it('names a migration that fails, and never takes its work for finished', async () => {
        for (const _ of [1, 2])
          await fails(run(optionsFor([Initial, Broken])), 'INVALID_INPUT', 'migration Broken failed');
        expect(await run(optionsFor([Initial]), texts)).to.eql(['first']);
      });

      it('reports entities that have moved ahead of the migrations', async () => {
        await run(optionsFor([Initial]));
        for (const _ of [1, 2])
          await fails(run(optionsFor([Initial], {}, { text, title: text })), 'INVALID_INPUT', 'note.title is missing');
        expect(runs).to.equal(1);
      });
    });

  for (const options of [{}, { schema: undefined, isolation: 'migrate' }])
    it(`leaves the configured database alone in workers, with ${JSON.stringify(options)}`, async () => {
      await db.execute(TABLE, seed('mine'));
      for (const worker of [1, 2])
        expect(await inWorker(worker, optionsFor([Initial], options), texts)).to.eql(['first']);
      expect(await db.execute('select text from note')).to.eql([{ text: 'mine' }]);
    });

  it("applies what is pending to a database that the user migrated, after taking back a killed run's rows", async () => {
    const own = await optionsFor([Initial]).orm();
    await own.migrator.up().finally(() => own.close(true));
    await db.execute(seed('mine'));
    await (
      await startOtherRun(db.options, { schema: 'existing', isolation: 'delete' }, 'delete from note')
    )();
    expect(await inRun(optionsFor([Initial, Second], { isolation: 'delete' }), texts)).to.eql([
      'first',
      'mine',
      'second',
    ]);
  });

  it("refuses tables that no migration made, which 'entities' may replace and 'existing' takes as they are", async () => {
    await db.execute(TABLE, seed('mine'));
    await fails(inRun(optionsFor([Initial])), 'INVALID_INPUT', 'tables that no migration made');
    const as = schema => optionsFor([Initial], { schema }, { text, title: text });
    expect(await inWorker(1, as('existing'), texts)).to.eql(['mine']);
    expect(await db.columns('note')).to.eql(['id', 'text']);
    expect(await inRun(as('entities'), texts)).to.eql([]);
    expect(await db.columns('note')).to.eql(['id', 'text', 'title']);
  });

  if (database === 'postgresql')
    it('builds its template while someone is connected to a database that the user migrated', async () => {
      class Routine extends Migration {
        up() {
          this.addSql("create domain size as int; create function answer() returns int language sql as 'select 42'");
        }
      }
      const options = optionsFor([Initial, Routine]);
      const visitor = await options.orm();
      await visitor.schema.ensureDatabase();
      await visitor.migrator.up();
      const answer = inWorker(1, options, () => sql('select answer()'));
      expect(await answer.finally(() => visitor.close(true))).to.eql([{ answer: 42 }]);
    });

  if (database !== 'sqlite') return;

  it('is obeyed in memory', async () => {
    expect(await inRun(optionsFor([Initial], {}, { text }, { dbName: ':memory:' }), texts)).to.eql(['first']);
  });

  it('refuses what cannot be meant', async () => {
    await fails(inRun(optionsFor([])), 'INVALID_INPUT', 'found no migrations');
    await fails(inRun(optionsFor([], { schema: 'migration' })), 'INVALID_INPUT', '`schema`');
    await fails(inRun(optionsFor([], { schema: 'existing', isolation: 'migrate' })), 'INVALID_INPUT', 'rules out');
  });

  const migrationFile =
    body => `import { readFileSync } from 'node:fs'; import { Migration } from '@mikro-orm/migrations';
    export class Migration1 extends Migration { up() { this.addSql(${JSON.stringify(TABLE)}); ${body} } }`;

  it('notices a change in a file that a migration reads', async () => {
    const project = new Project({
      'db/Migration1.js': migrationFile("this.addSql(readFileSync(new URL('../seed.sql', import.meta.url), 'utf8'));"),
    });
    const migrations = { path: project.path('db'), silent: true };
    for (const value of ['a', 'b']) {
      project.write({ 'seed.sql': seed(value) });
      expect(await inWorker(1, optionsFor([], {}, { text }, { migrations }), texts)).to.eql([value]);
    }
  });

  it("says once, not for each file, that 'auto' passes migrations by", async () => {
    const spec =
      "import { it } from 'node:test'; import { useFactories } from 'mikro-factory/node-test'; useFactories(); it('runs', () => {});";
    const project = new NotesProject({
      'mikro-orm.config.js': `import { defineConfig } from '@mikro-orm/sqlite'; import { Note } from './note.js';
        export default defineConfig({ entities: [Note], dbName: ':memory:' });`,
      'migrations/Migration1.js': migrationFile(''),
      'a.test.js': spec,
      'b.test.js': spec,
    });
    const output = await succeeds(project.node(['--test', 'a.test.js', 'b.test.js']));
    expect(output.match(/not by your migrations/g)).to.have.length(1);
  });
});

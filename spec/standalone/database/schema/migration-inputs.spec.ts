import { readFileSync } from 'node:fs';
import { Migration, Migrator } from '@mikro-orm/migrations';
import { expect } from 'chai';
import { Factory } from 'mikro-factory';
import { database } from '../../../support/database.js';
import { inWorker, LastingDatabase, lastingDatabase } from '../../../support/lasting-database.js';
import { NotesProject } from '../../../support/notes-project.js';
import { Project, succeeds } from '../../../support/project.js';
import { entity } from '../../../support/schemas.js';

const TABLE = 'create table note (id integer primary key autoincrement, text text not null)';
const migration = (head, body = '') => `import { Migration } from '@mikro-orm/migrations'; ${head}
  export class Migration1 extends Migration { async up() {
    this.addSql(\`${TABLE}\`); this.addSql('insert into note (text) values (hex(randomblob(8)))'); ${body} } }`;

if (database === 'sqlite')
  describe('what migrations read', () => {
    const db = lastingDatabase('inputs_test');
    /** Gives a text that differs for each build. */
    const build = migrations =>
      inWorker(
        1,
        {
          schema: 'migrations',
          orm: () =>
            db.start([entity('Note', { text: { type: 'string' } })], {
              extensions: [Migrator],
              migrations: { silent: true, ...migrations },
            }),
        },
        async () => (await Factory.em.execute('select text from note'))[0].text,
      );
    const isKept = async migrations => (await build(migrations())) === (await build(migrations()));

    it('is known for generated code and its relative imports, whose changes count', async () => {
      const project = new Project({
        'db/Migration1.js': migration("import '../helper.js';", "this.addSql(`select 'process.env', 'require(x)'`);"),
        'helper.js': '',
        'db/shared/base.ts': `import type { Knex } from 'knex'; import { Migration } from '@mikro-orm/migrations';
          export class Base extends Migration { override async up(): Promise<void> { this.addSql(\`select 1 / 2\`); } }`,
        'db/shared/old.cjs': "'use strict'; const { Migration } = require('@mikro-orm/migrations');",
      });
      const migrations = { path: project.path('db'), glob: 'Migration*.js' };
      const first = await build(migrations);
      expect(await build(migrations)).to.equal(first);
      project.write({ 'helper.js': 'export {};' });
      expect(await build(migrations)).not.to.equal(first);
    });

    for (const [what, head, body] of [
      ['the environment', '', 'void process.env.ROLE;'],
      ["MikroORM's helpers for files", "await import('@mikro-orm/core/fs-utils').catch(() => {});"],
      ['a global that the process has added', '', 'void describe;'],
      ['an alias', "import '#helper';"],
      ['a helper that reads files', "import '../helper.js';"],
      ['a computed import', '', "await import('node:' + 'os');"],
      ['the entities', '', 'this.getEntityManager();'],
    ])
      it(`is not known with ${what}`, async () => {
        const project = new Project({
          'package.json': '{ "type": "module", "imports": { "#helper": "./helper.js" } }',
          'db/Migration1.js': migration(head, body),
          'helper.js': "import 'node:fs';",
        });
        expect(await isKept(() => ({ path: project.path('db') }))).to.equal(false);
      });

    it('is known for a listed class only if it takes nothing from outside', async () => {
      const closed = () =>
        class Closed extends Migration {
          name = 'Closed';
          async up() {
            this.addSql('create table note (id integer primary key autoincrement, text text not null)');
            for (const { size } of [{ size: 8 }]) this.addSql(`insert into note values (1, hex(randomblob(${size})))`);
          }
        };
      const open = () =>
        class Open extends closed() {
          down() {
            this.addSql(TABLE);
          }
        };
      expect(await isKept(() => ({ migrationsList: [closed()] }))).to.equal(true);
      expect(await isKept(() => ({ migrationsList: [open()] }))).to.equal(false);
    });

    it('is read again for a template that was changed by hand, or that cannot take the mark', async () => {
      const migrations = { path: new Project({ 'db/Migration1.js': migration('') }).path('db') };
      await build(migrations);
      await new LastingDatabase('inputs_test_template').execute("update note set text = 'by hand'");
      await new LastingDatabase('inputs_test_w1').drop();
      expect(await build(migrations)).not.to.equal('by hand');
      expect(await db.copies()).to.include('inputs_test_template');
      await db.dropWithCopies();
      await db.execute('pragma application_id = 7');
      await build(migrations);
      expect(await db.copies()).to.eql([]);
    });

    it('is read once by all files of a run, and one line says why', async () => {
      const spec =
        "import { it } from 'node:test'; import { useFactories } from 'mikro-factory/node-test'; useFactories({ schema: 'migrations' }); it('runs', () => {});";
      const project = new NotesProject({
        'mikro-orm.config.js': `import { defineConfig } from '@mikro-orm/sqlite'; import { Migrator } from '@mikro-orm/migrations';
          import { Note } from './note.js';
          export default defineConfig({ entities: [Note], dbName: 'app_test.db', extensions: [Migrator] });`,
        'migrations/Migration1.js': migration("import fs from 'node:fs';", "fs.appendFileSync('builds', 'x');"),
        'a.test.js': spec,
        'b.test.js': spec,
      });
      for (const builds of ['x', 'xx']) {
        const output = await succeeds(project.node(['--test', 'a.test.js', 'b.test.js']));
        expect(output.match(/Migration1.js imports 'node:fs'/g)).to.have.length(1);
        expect(readFileSync(project.path('builds'), 'utf8')).to.equal(builds);
      }
    });
  });

import { MikroORM } from '@mikro-orm/core';
import { Migrator } from '@mikro-orm/migrations';
import { expect } from 'chai';
import { Factory } from 'mikro-factory';
import { database } from '../../../support/database.js';
import { inRun, lastingDatabase } from '../../../support/lasting-database.js';
import { Project } from '../../../support/project.js';
import { entity } from '../../../support/schemas.js';

if (database === 'sqlite') {
  describe('a migration that reads a file by a computed path', () => {
    const lasting = lastingDatabase('migration_data_test');

    it('runs again when that file changes', async () => {
      const project = new Project({
        'migrations/Migration1.js': `import { readFileSync } from 'node:fs';
          import { join } from 'node:path';
          import { Migration } from '@mikro-orm/migrations';
          export class Migration1 extends Migration {
            up() {
              this.addSql('create table note (id integer primary key)');
              this.addSql(readFileSync(join(import.meta.dirname, '..', 'db', ['seed', 'sql'].join('.')), 'utf8'));
            }
          }`,
      });
      const Note = entity('Note');
      const migrations = { path: project.path('migrations'), silent: true, snapshot: false };
      const orm = () =>
        MikroORM.init({
          ...lasting.options,
          baseDir: project.directory,
          entities: [Note],
          extensions: [Migrator],
          migrations,
        });
      for (const id of [1, 2]) {
        project.write({ 'db/seed.sql': `insert into note values (${id})` });
        expect(await inRun({ orm, schema: 'migrations' }, () => Factory.em.execute('select id from note'))).to.eql([
          { id },
        ]);
      }
    });
  });
}

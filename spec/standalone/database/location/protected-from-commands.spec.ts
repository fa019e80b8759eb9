import { expect } from 'chai';
import { database } from '../../../support/database.js';
import { LastingDatabase, lastingDatabase } from '../../../support/lasting-database.js';
import { NotesProject } from '../../../support/notes-project.js';
import { succeeds } from '../../../support/project.js';

describe('a command', () => {
  if (database === 'sqlite') {
    async function textsAfter(command, name, options) {
      const config = { 'mikro-factory.config.js': `export default ${JSON.stringify(options)};` };
      const project = new NotesProject(config, { name });
      await project.inspect(async ({ em }) => {
        await em.execute('create table note (id integer primary key, text text not null)');
        await em.execute("insert into note (text) values ('mine')");
      });
      await succeeds(project.cli(...command));
      return project.texts();
    }

    it('`lint` builds no schema in a database that the guard protects', async () => {
      expect(await textsAfter(['lint'], 'app_dev', { schema: 'entities' })).to.eql(['mine']);
    });

    it("`lint` drops no tables for 'migrate' isolation", async () => {
      expect(await textsAfter(['lint'], 'app_test', { isolation: 'migrate' })).to.eql(['mine']);
    });

    it('`seed` builds no schema in a test database that outlasts it', async () => {
      const texts = await textsAfter(['seed', 'note'], 'app_test', { schema: 'entities' });
      expect(texts).to.have.length(2).and.include('mine');
    });
  } else {
    const [db, stranger] = ['swept_test', 'stranger_test'].map(lastingDatabase);

    it('`clean` drops the unfinished copies of its own database only', async () => {
      const sign =
        database === 'mariadb' ? "comment 'A copy made by mikro-factory.'" : `connection limit ${0x6d664442}`;
      await db.execute(...[db, stranger].map(({ name }) => `create database ${name}_w1 ${sign}`));
      await new LastingDatabase('swept_test_w2').execute('create table mine (id int)');
      const output = await succeeds(new NotesProject({}, { name: db.name }).cli('clean'));
      expect(output.trim()).to.equal('Dropped swept_test_w1.');
      expect([await db.copies(), await stranger.copies()]).to.eql([['swept_test_w2'], ['stranger_test_w1']]);
    });
  }
});

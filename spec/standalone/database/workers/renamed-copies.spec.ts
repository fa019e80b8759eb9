import { renameSync } from 'node:fs';
import { expect } from 'chai';
import { database } from '../../../support/database.js';
import { LastingDatabase } from '../../../support/lasting-database.js';
import { NotesProject } from '../../../support/notes-project.js';
import { succeeds } from '../../../support/project.js';

// MariaDB cannot rename a database.
if (database !== 'mariadb')
  describe('a copy that the user has renamed', () => {
    it('is left by `clean`, also with a mark of format 2, which does not record its name', async () => {
      const project = new NotesProject({ 'a.spec.js': "it('runs', () => {});" });
      const server = new LastingDatabase('postgres');
      const file = suffix => project.path(`${project.name}_${suffix}.db`);
      const copy = async (worker, { format = 3, renamed }) => {
        await succeeds(project.mocha(['-r', 'mikro-factory/mocha', 'a.spec.js'], { MOCHA_WORKER_ID: worker }));
        const name = `${project.name}_w${worker}`;
        if (format === 2 && database === 'sqlite') {
          const inCopy = Object.assign(new LastingDatabase(name), {
            options: { ...server.options, dbName: file(`w${worker}`) },
          });
          await inCopy.execute(
            "update sqlite_sequence set name = substr(name, 1, instr(name, ' name=') - 1) where name like '% name=%'",
          );
        } else if (format === 2) {
          const [{ mark }] = await server.execute(
            `select shobj_description(oid, 'pg_database') as mark from pg_database where datname = '${name}'`,
          );
          await server.execute(`comment on database ${name} is '${mark.split(' name=')[0]}'`);
        }
        if (renamed && database === 'sqlite') renameSync(file(`w${worker}`), file(renamed));
        else if (renamed) await server.execute(`alter database ${name} rename to ${project.name}_${renamed}`);
      };
      await copy('1', { renamed: 'w9' });
      await copy('2', { format: 2, renamed: 'evidence' });
      await copy('3', { format: 2 });
      expect(await succeeds(project.cli('clean'))).to.match(/^Dropped \S+_w3(\.db)?\.\s*$/);
      if (database !== 'sqlite') await new LastingDatabase(project.name).dropWithCopies();
    });
  });

import { expect } from 'chai';
import { readFileSync } from 'node:fs';
import { database, version } from '../support/database.js';
import { NotesProject } from '../support/notes-project.js';
import { binOf } from '../support/project.js';

const CONFIG = `import { mikroFactory } from 'mikro-factory/vitest-plugin';
  class ByName { shard(files) { return files; } sort(files) { return files.toSorted((a, b) => a.moduleId.localeCompare(b.moduleId)); } }
  export default { plugins: [mikroFactory()], test: { maxWorkers: 1, sequence: { sequencer: ByName } } };`;

const fileWith = (head, body) => `import { writeFileSync } from 'node:fs';
  import { useFactories } from 'mikro-factory/vitest';
  import { expect, it } from 'vitest';
  ${head}
  it('runs', () => { ${body} });`;

if (database === 'postgresql' && version >= 7)
  describe('the guard under the Vitest plugin', () => {
    it('asks a server once in a run, and again before it changes the configured database', async () => {
      const live = new NotesProject({}, { name: `notes_${process.pid}_live` });
      await live.inspect(() => undefined);
      const askedFirst = "expect(globalThis.statements[0].includes('as server'))";
      const project = new NotesProject({
        'vitest.config.js': CONFIG,
        '0.test.js': fileWith('', `${askedFirst}.toBe(true);`),
        '1.test.js': fileWith('', `${askedFirst}.toBe(false); writeFileSync('rerouted', '');`),
        '2.test.js': fileWith('useFactories({ databasePerWorker: false });', ''),
      });
      const options = `driverOptions: () => (existsSync('rerouted') ? { database: '${live.name}' } : {}),
        onQuery: sql => ((globalThis.statements ??= []).push(sql), sql),`;
      const config = readFileSync(project.path('mikro-orm.config.js'), 'utf8');
      project.write({
        'mikro-orm.config.js': `import { existsSync } from 'node:fs';
          ${config.replace('entities:', `${options} entities:`)}`,
      });

      const { output } = await project.node([binOf('vitest', 'vitest.mjs'), 'run']);
      expect(output).to.match(/Test Files +1 failed \| 2 passed/);
      expect(output).to.include(`"${live.name}" does not look like a test database`);
      const tables = "select 1 from pg_tables where schemaname = 'public'";
      expect(await live.inspect(orm => orm.em.getConnection().execute(tables))).to.eql([]);
    });
  });

import { expect } from 'chai';
import { readFileSync } from 'node:fs';
import { database } from '../support/database.js';
import { NotesProject } from '../support/notes-project.js';
import { behindPooler, pgbouncer } from '../support/pooler.js';
import { binOf, succeeds } from '../support/project.js';

const CONFIG = `import { mikroFactory } from 'mikro-factory/vitest-plugin';
  class ByName { shard(files) { return files; } sort(files) { return files.toSorted((a, b) => a.moduleId.localeCompare(b.moduleId)); } }
  export default { plugins: [mikroFactory()], test: { maxWorkers: 1, sequence: { sequencer: ByName } } };`;

/** A spec file that expects `found` notes, logs which ORM of its process it has, and does `last` in a second test. */
const fileWith = ({ head = '', found = 0, last = '' } = {}) => `
  import { appendFileSync } from 'node:fs';
  import { Factory } from 'mikro-factory';
  import { isolate, useFactories } from 'mikro-factory/vitest';
  import { afterAll, expect, it, vi } from 'vitest';
  import { Note } from './note.js';
  ${head}
  it('starts clean', async () => {
    const orms = (globalThis.orms ??= []);
    if (!orms.includes(Factory.orm)) orms.push(Factory.orm);
    appendFileSync('orms.txt', String(orms.indexOf(Factory.orm)));
    expect(await Factory.em.count(Note)).toBe(${found});
    expect((await Factory.create(Note, { text: 'new' })).id).toBe(${found + 1});
  });
  it('goes on', async () => { ${last} });`;

async function run(files, ...flags) {
  const specs = Object.fromEntries(files.map((file, i) => [`${i}.test.js`, fileWith(file)]));
  const project = new NotesProject({ 'vitest.config.js': CONFIG, ...specs });
  const output = await succeeds(project.node([binOf('vitest', 'vitest.mjs'), 'run', ...flags]));
  expect(output).to.include(`${2 * files.length} passed`);
  return readFileSync(project.path('orms.txt'), 'utf8');
}

const WRITE_TO_CONFIGURED = `
  const { execFileSync } = await import('node:child_process');
  execFileSync(process.execPath, ['--input-type=module', '-e', \`
    import { MikroORM } from '@mikro-orm/core';
    import config from './mikro-orm.config.js';
    const orm = await MikroORM.init(config);
    await orm.em.fork().insert(config.entities[0], { text: 'seed' });
    await orm.close();\`]);`;

describe('what the Vitest plugin keeps from file to file', function () {
  this.timeout(120_000);

  it('keeps the ORM under `isolate: false`, and still notices each change', async () => {
    const locks = database === 'postgresql';
    const execute = sql => `await Factory.em.getConnection().execute("${sql}")`;
    const orms = await run(
      [
        {},
        {},
        { head: "isolate('none');" },
        {},
        locks ? { last: execute('select pg_advisory_lock(7)') } : {},
        locks
          ? {
              last: `expect(${execute("select 1 from pg_locks where locktype = 'advisory' and objid = 7")}).toEqual([]);`,
            }
          : {},
        { head: "useFactories({ isolation: 'delete' });" },
        { last: WRITE_TO_CONFIGURED },
        { found: 1, last: 'vi.resetModules();' },
        { found: 1 },
      ],
      '--no-isolate',
    );
    expect(orms).to.equal('0000001223');
  });

  if (database === 'sqlite')
    it('reads the migrations again in the next run', async () => {
      const project = new NotesProject({ 'vitest.config.js': CONFIG });
      const config = readFileSync(project.path('mikro-orm.config.js'), 'utf8');
      project.write({
        'mikro-factory.config.js': "export default { schema: 'migrations' };",
        'mikro-orm.config.js': `import { Migrator } from '@mikro-orm/migrations';
          ${config.replace('entities:', 'extensions: [Migrator], entities:')}`,
      });
      for (const found of [0, 1]) {
        project.write({
          '0.test.js': fileWith({ found }),
          '1.test.js': fileWith({ found }),
          'migrations/Migration1.js': `import { Migration } from '@mikro-orm/migrations';
            export class Migration1 extends Migration { up() {
              this.addSql('create table note (id integer not null primary key autoincrement, text text not null)');
              this.addSql("insert into note (text) select 'seed' where ${found}");
            } }`,
        });
        await succeeds(project.node([binOf('vitest', 'vitest.mjs'), 'run', '--no-isolate']));
      }
    });

  if (database === 'postgresql' && pgbouncer)
    it('refuses a pooler in each file', async () => {
      const project = new NotesProject({
        'vitest.config.js': CONFIG,
        '0.test.js': fileWith(),
        '1.test.js': fileWith(),
      });
      const { clientUrl } = project.connection;
      await project.inspect(() => undefined);
      await behindPooler(clientUrl, async pooled => {
        const config = readFileSync(project.path('mikro-orm.config.js'), 'utf8');
        project.write({ 'mikro-orm.config.js': config.replace(clientUrl, pooled) });
        const { output } = await project.node([binOf('vitest', 'vitest.mjs'), 'run', '--no-isolate']);
        expect(output).to.include('pooler in transaction mode');
        expect(output).to.match(/Test Files +2 failed/);
      });
    });
});

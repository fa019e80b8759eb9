import { expect } from 'chai';
import { database } from '../support/database.js';
import { NotesProject } from '../support/notes-project.js';
import { binOf, succeeds } from '../support/project.js';

const SPEC = `
  import { faker } from '@faker-js/faker';
  import { MikroORM } from '@mikro-orm/core';
  import { Factory } from 'mikro-factory';
  import { isolate, useFactories } from 'mikro-factory/vitest';
  import { describe, expect, it } from 'vitest';
  import { dated } from './factories/dated.js';
  import { Note } from './note.js';
  useFactories();
  for (const mode of ['transaction', 'delete'] as const)
    describe(mode, () => {
      isolate(mode);
      it.each([1, 2])('starts clean', async () => {
        console.log('drew ' + mode + ' ' + faker.string.uuid());
        await dated.create();
        expect(await Factory.em.count(Note)).toBe(1);
        expect(Factory.orm).toBeInstanceOf(MikroORM);
        expect(await Factory.of('visit').buildAsync()).toEqual({ at: expect.any(Date), page: 'home' });
      });
    });`;

const FILES = {
  // Installed from a tarball the package is external anyway; here it is a link, which Vite would compile.
  'vitest.config.js': 'export default { test: { server: { deps: { external: [/dist/] } } } };',
  'mikro-factory.config.ts': "export default { seed: 7, services: { page: 'home' as string } };",
  'factories/dated.ts': `
    import { setTimeout } from 'node:timers/promises';
    import { define } from 'mikro-factory';
    export const dated = define('dated', f => ({ text: f.faker.date.past().toISOString() as string }), { parent: 'note' });
    define('visit', f => ({ at: f.faker.date.past(), page: () => setTimeout(1, f.services.page) }), { class: Object });`,
  'a.test.ts': SPEC,
  'b.test.ts': SPEC,
  'c.test.ts': SPEC,
};

const vitest = (project, pool) =>
  succeeds(project.node([binOf('vitest', 'vitest.mjs'), 'run', '--maxWorkers', '2', '--pool', pool]));

describe("Vitest's vm pools", () => {
  for (const pool of { sqlite: ['vmForks', 'vmThreads'], postgresql: ['vmThreads'], mariadb: [] }[database]) {
    it(`${pool} shares entities, factories and a seeded faker with the specs`, async () => {
      const project = new NotesProject(FILES);
      const output = await vitest(project, pool);
      expect(output).to.include('12 passed');
      expect(new Set(output.match(/drew .*/g)).size).to.equal(2);
    });
  }

  if (database === 'sqlite') {
    it('run `Factory.setup` without the entry point for Vitest', async () => {
      const project = new NotesProject({
        'vitest.config.js': FILES['vitest.config.js'],
        'a.test.js': `
          import { MikroORM } from '@mikro-orm/sqlite';
          import { Factory } from 'mikro-factory';
          import { expect, it } from 'vitest';
          import { Note } from './note.js';
          it('builds', async () => {
            const orm = await MikroORM.init({ dbName: ':memory:', entities: [Note] });
            await Factory.setup({ orm, factories: false, seed: 1 });
            expect(Factory.stub(Note).id).toBeTypeOf('number');
            await orm.close();
          });`,
      });
      expect(await vitest(project, 'vmForks')).to.include('1 passed');
    });
  }
});

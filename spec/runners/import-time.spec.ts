import { expect } from 'chai';
import { database } from '../support/database.js';
import { NotesProject } from '../support/notes-project.js';
import { binOf, succeeds } from '../support/project.js';

if (database === 'postgresql') {
  describe('an application that writes while it is imported', () => {
    it("does so in the worker's transaction under startFactories", async () => {
      const project = new NotesProject({
        'vitest.config.js':
          "export default { test: { setupFiles: ['setup.js'], server: { deps: { external: [/dist/] } } } };",
        'setup.js': "import { startFactories } from 'mikro-factory/vitest'; await startFactories();",
        'a.test.js': `import { MikroORM } from '@mikro-orm/core';
          import { Factory } from 'mikro-factory';
          import { it } from 'vitest';
          import config from './mikro-orm.config.js';
          const app = await MikroORM.init(config);
          await app.em.fork().execute("insert into note (text) values ('boot')");
          for (const turn of [1, 2]) it('has its row ' + turn, () => Factory.create('note').then(() => Factory.repository('note').assert.count(2)));`,
      });
      expect(await succeeds(project.node([binOf('vitest', 'vitest.mjs'), 'run']))).to.match(/Tests +2 passed/);
      expect(await project.texts()).to.eql([]);
    });
  });
}

import { expect } from 'chai';
import { database, version } from '../support/database.js';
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

if (database === 'sqlite') {
  describe('the parts of the package', () => {
    it('load on first need', async () => {
      const project = new NotesProject({
        'a.js': `import { readFileSync } from 'node:fs';
          import { createRequire } from 'node:module';
          import { MikroORM } from '@mikro-orm/core';
          import { Factory } from 'mikro-factory';
          import config from './mikro-orm.config.js';
          const PARTS = { populate: 'function populate[(]', resets: 'class ResetIsolator ', copying: 'class Copier ',
            postgresql: "name: .postgresql.,", mysql: "name: .mysql.,", sqlite: "name: .sqlite.," };
          const report = () => {
            const files = Object.keys(createRequire(import.meta.url).cache).filter(file => /dist.shared/.test(file));
            const code = files.map(file => readFileSync(file, 'utf8')).join();
            const isLoaded = part => new RegExp(PARTS[part]).test(code);
            console.log('loaded:', Object.keys(PARTS).filter(isLoaded).join());
          };
          report();
          const orm = await MikroORM.init(config);
          await orm.schema.refresh();
          for (const isolation of ['transaction', 'delete']) {
            await Factory.setup({ orm, isolation });
            await Factory.beginTest('creates');
            await Factory.create('note');
            report();
          }
          await Factory.populate({ note: 1 });
          report();
          await Factory.teardown();
          await orm.close();
          const require = createRequire(import.meta.url);
          for (const name of ['workers', 'postgresql', 'mysql']) require(require.resolve('mikro-factory').replace(/index.js$/, 'shared/' + name));
          report();`,
      });
      expect((await succeeds(project.node(['a.js']))).match(/(?<=loaded: ).*/g)).to.eql([
        '',
        'sqlite',
        'resets,sqlite',
        'populate,resets,sqlite',
        'populate,resets,copying,postgresql,mysql,sqlite',
      ]);
    });

    it('share one state after Jest has reset its modules, whichever entry point a spec imports', async () => {
      const files = {
        'jest.config.json': '{ "transform": {}, "resetModules": true, "testTimeout": 20000 }',
        'a.test.js': `import { Factory } from 'mikro-factory';
          import { useFactories } from 'mikro-factory/jest';
          useFactories();
          it('populates', () => Factory.populate({ note: 2 }).then(() => Factory.repository('note').assert.count(2)));`,
        'b.test.js': `import { isolate, useFactories } from 'mikro-factory/jest';
          useFactories({ factories: false });
          it('resets the modules', () => undefined);
          describe('a group that commits', () => {
            isolate('delete');
            it('begins', () => undefined);
          });`,
      };
      const project = new NotesProject(files, { commonJs: version === 6 });
      await succeeds(
        project.node([...(version === 6 ? [] : ['--experimental-vm-modules']), binOf('jest', 'bin/jest.js'), '-i']),
      );
    });
  });
}

import { expect } from 'chai';
import { connection, database, pglite, version } from '../support/database.js';
import { examplesIn, testsIn } from '../support/examples.js';
import { GuidedProject, readPage } from '../support/guide.js';
import { succeeds } from '../support/project.js';

if (database === 'postgresql' && !pglite && version === 7)
  describe('a project made of the blocks of tenants.md', () => {
    it('compiles and passes its specs', async () => {
      const page = readPage('recipes/tenants.md');
      const project = new GuidedProject(page);
      const env = { DATABASE_URL: connection('billing_test').clientUrl };
      const [, output] = await Promise.all([succeeds(project.tsc()), succeeds(project.test(env))]);
      expect(output).to.include(` ${testsIn(examplesIn(page))} passing`);
    });
  });

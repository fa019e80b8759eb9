import { expect } from 'chai';
import { version } from '../support/database.js';
import { examplesIn, testsIn } from '../support/examples.js';
import { GuidedProject, readPage } from '../support/guide.js';
import { succeeds } from '../support/project.js';

// The guide installs MikroORM 7.
if (version === 7)
  describe('a project made of the blocks of guide.md alone', () => {
    const guide = readPage('guide.md');

    it('prints what the guide shows for its first spec', async () => {
      const [start] = guide.split('\n## 5. ');
      const output = await succeeds(new GuidedProject(start).test());
      const shown = /^```text\n(.*?)\n```$/ms.exec(start)[1];
      expect(output.replace(/ \(\d+m?s\)/g, '').replace(/\n{3,}/g, '\n\n')).to.include(shown);
    });

    it('compiles and passes all its specs', async () => {
      const project = new GuidedProject(guide);
      const [, output] = await Promise.all([succeeds(project.tsc()), succeeds(project.test())]);
      const passing = `${testsIn(examplesIn(guide))} passing`;
      expect(output).to.include(` ${passing}`);
      expect(guide).to.include(`\`${passing}\``);
    });

    it('compiles with declared names, but for a misspelt one', async () => {
      const project = new GuidedProject(guide);
      await succeeds(project.cli('types'));
      project.write({
        'misspelt.ts': `import { Factory } from 'mikro-factory';
        // @ts-expect-error A wrong name.
        await Factory.create('admin_usr');
        // @ts-expect-error A wrong trait.
        await Factory.create('post', 'publishd');
        // @ts-expect-error A wrong property.
        await Factory.create('admin_user', { emial: '' });`,
      });
      await succeeds(project.tsc());
    });
  });

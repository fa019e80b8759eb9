import { expect } from 'chai';
import { version } from '../support/database.js';
import { examplesIn, filesOf, testsIn } from '../support/examples.js';
import { GuidedProject, readPage } from '../support/guide.js';
import { succeeds } from '../support/project.js';

// The guide installs MikroORM 7.
if (version === 7)
  describe('a project made of the blocks of guide.md alone', () => {
    const guide = readPage('guide/getting-started.md');

    it('prints what the guide shows at each step, and compiles but for a misspelt name', async function () {
      this.timeout(120_000);
      const upTo = step => guide.split(`\n## ${step}. `)[0];
      const [written, firstRun] = [...guide.matchAll(/^```text\n(.*?)\n```$/gms)].map(([, text]) => text);
      const project = new GuidedProject(upTo(3));
      expect(await project.init()).to.include(written);

      project.write(filesOf(examplesIn(upTo(5))));
      const output = await succeeds(project.test());
      expect(output.replace(/ \(\d+m?s\)/g, '').replace(/\n{3,}/g, '\n\n')).to.include(firstRun);

      project.write(filesOf(examplesIn(guide)));
      const [whole] = await Promise.all([succeeds(project.test()), succeeds(project.cli('types'))]);
      // The example of `init` is one more.
      const passing = `${testsIn(examplesIn(guide)) + 1} passing`;
      expect(whole).to.include(` ${passing}`);
      expect(guide).to.include(`\`${passing}\``);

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

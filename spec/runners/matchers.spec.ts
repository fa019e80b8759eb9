import { expect } from 'chai';
import { database, version } from '../support/database.js';
import { NotesProject } from '../support/notes-project.js';
import { binOf } from '../support/project.js';

const CHAI = `import { expect, use } from 'chai'; import { chaiFactory } from 'mikro-factory/chai'; use(chaiFactory);`;
const uses = runner => `import { useFactories } from 'mikro-factory/${runner}'; useFactories();`;
const chai = { match: 'to.matchEntity', persisted: 'to.be.persisted' };

const FORGOTTEN = ['(toBeP|p)ersisted', '(toM|m)atchEntity', 'assert.empty', 'assert.count'];

const RUNNERS = {
  mocha: {
    head: CHAI + uses('mocha'),
    ...chai,
    args: [binOf('mocha', 'bin/mocha.js'), '--no-config', 'a.test.js'],
    totals: /3 passing.*\s+5 failing/,
  },
  'node-test': {
    head: `import { it } from 'node:test'; ${CHAI} ${uses('node-test')}`,
    ...chai,
    args: ['--test-reporter=spec', 'a.test.js'],
    totals: /pass 3\n. fail 5/,
  },
  vitest: {
    head: `import { expect, it } from 'vitest'; ${uses('vitest')}`,
    files: { 'vitest.config.js': 'export default { test: { server: { deps: { external: [/dist/] } } } };' },
    args: [binOf('vitest', 'vitest.mjs'), 'run'],
    totals: /5 failed \| 3 passed/,
  },
  jest: {
    head: uses('jest'),
    commonJs: version === 6,
    files: { 'jest.config.json': '{ "transform": {} }' },
    args: [...(version === 6 ? [] : ['--experimental-vm-modules']), binOf('jest', 'bin/jest.js')],
    totals: /5 failed, 3 passed/,
  },
  playwright: {
    head: `import { expect, test as it } from 'mikro-factory/playwright';`,
    files: { 'playwright.config.js': 'export default { workers: 1 };' },
    args: [binOf('@playwright/test', 'cli.js'), 'test', '--grep-invert', 'assertion|false'],
    // Each failure starts a new worker, which is slow.
    forgotten: FORGOTTEN.slice(0, 1),
    totals: /2 failed[^]*3 passed/,
  },
};

const specFor = ({ head, match = 'toMatchEntity', persisted = 'toBePersisted' }) => `${head}
import { Factory } from 'mikro-factory';
const note = () => Factory.create('note', { text: 'Old' }), notes = Factory.repository('note');
it('differs', async () => { await expect(await note()).${match}({ text: 'New' }); });
it('forgets a true matcher', async () => { expect(await note()).${persisted}(); await notes.assert.count(1); await note(); });
it('forgets a false matcher', async () => { expect(await note()).${match}({ text: 'Other' }); });
it('forgets a true assertion', async () => { notes.assert.empty(); });
it('forgets a false assertion', async () => { notes.assert.count(3); await note(); await note(); });
it('awaits later', async () => { const all = [expect(await note()).${match}({ text: 'Old' }), notes.assert.count(1)]; await notes.all(); await Promise.all(all); });
it('returns', () => expect(Factory.build('note')).not.${persisted}());
it('takes a row', async () => { const row = await Factory.insert('note'); await expect(row).${match}({ text: row.text }); await expect([row]).${persisted}(); });`;

if (database === 'sqlite') {
  for (const [name, runner] of Object.entries(RUNNERS)) {
    describe(`the matchers under ${name}`, () => {
      const { forgotten = FORGOTTEN } = runner;
      let output;
      before(async () => {
        const project = new NotesProject({ 'a.test.js': specFor(runner), ...runner.files }, runner);
        ({ output } = await project.node(runner.args));
      });

      it('fail the tests that differ or forget `await`, and no other', () => {
        expect(output)
          .to.match(runner.totals)
          .and.not.match(/unhandled|has ended/i);
        for (const call of forgotten) expect(output).to.match(new RegExp(`\`${call}\` was not awaited`));
      });

      it('show the diff, and point at the line', () => {
        expect(output)
          .to.include('expected the stored Note#1 to match')
          .and.match(/text"?: ["']Old/)
          .and.match(/text"?: ["']New/);
        for (const line of [4, ...forgotten.map((_, index) => 5 + index)])
          expect(output).to.match(new RegExp(`(at|❯) .*a.test.js:${line}:`));
      });
    });
  }
}

import { expect } from 'chai';
import { database } from '../support/database.js';
import { binOf, packageHome, Project, succeeds } from '../support/project.js';

const SPEC = `const { define, Factory } = require('mikro-factory');
  define('broken', { text: () => JSON.parse('{') }, { class: Object });
  it('prints', () => {
    try { Factory.build('broken'); } catch (error) { console.log(error.stack); }
  });`;

const RUNNERS = {
  'node --enable-source-maps': {
    prefix: "const { it } = require('node:test');",
    args: ['--enable-source-maps', 'a.test.js'],
  },
  Jest: { args: [binOf('jest', 'bin/jest.js'), '--no-cache', '--config', '{ "transform": {} }'] },
  Vitest: { args: [binOf('vitest', 'vitest.mjs'), 'run', '--globals'] },
};

if (database === 'sqlite') {
  describe('the source maps of the package', () => {
    for (const [name, { prefix = '', args }] of Object.entries(RUNNERS)) {
      it(`lead to its sources under ${name}, where an error still names the user's definition`, async () => {
        const project = new Project({ 'package.json': '{}', 'a.test.js': prefix + SPEC });
        for (const path of ['dist', 'package.json'])
          project.copy(`${packageHome}/${path}`, `node_modules/mikro-factory/${path}`);
        const output = await succeeds(project.node(args));
        expect(output).to.include('"broken" is defined at a.test.js:2');
        if (name !== 'Vitest') expect(output).to.match(/mikro-factory[\\/]lib[\\/].*\.ts:\d+/);
      });
    }
  });
}

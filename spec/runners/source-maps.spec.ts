import { expect } from 'chai';
import { database } from '../support/database.js';
import { binOf, packageHome, Project } from '../support/project.js';

const FACTORIES = `const { define } = require('mikro-factory');
define('broken', {
  text: () => JSON.parse('{'),
}, { class: Object });`;

const spec = prefix => `const { Factory } = require('mikro-factory'); require('./broken.js'); ${prefix}
it('fails', async () => {
  await Promise.all([Factory.of('broken').buildAsync()]);
});`;

const NODE_TEST = { prefix: "const { it } = require('node:test');", args: ['--enable-source-maps', 'a.test.js'] };
const RUNNERS = {
  'node:test': NODE_TEST,
  mocha: { args: [binOf('mocha', 'bin/mocha.js'), '--no-config', 'a.test.js'] },
  Jest: { args: [binOf('jest', 'bin/jest.js'), '--no-cache', '--config', '{ "transform": {} }'], pointer: '> ' },
  Vitest: { args: [binOf('vitest', 'vitest.mjs'), 'run', '--globals'], pointer: ' ' },
  Playwright: {
    prefix: "const it = require('@playwright/test').test;",
    args: [binOf('@playwright/test', 'cli.js'), 'test', '--reporter', 'list', '--output', 'results'],
    pointer: '> ',
  },
};

async function screenOf({ prefix = '', args }, DEBUG = '') {
  const project = new Project({ 'package.json': '{}', 'broken.js': FACTORIES, 'a.test.js': spec(prefix) });
  for (const path of ['dist', 'package.json'])
    project.copy(`${packageHome}/${path}`, `node_modules/mikro-factory/${path}`);
  return (await project.node(args, { DEBUG })).output;
}

if (database === 'sqlite') {
  describe('the screen of a failed test', () => {
    for (const [name, runner] of Object.entries(RUNNERS)) {
      it(`shows the call, the definition and the closure under ${name}, and no frame of the package`, async () => {
        const output = await screenOf(runner);
        expect(output).to.include('"broken" is defined at broken.js:2');
        expect(output).to.match(/a\.test\.js:3:\d[^]*broken\.js:2:\d[^]*broken\.js:3:\d/);
        expect(output).not.to.match(/mikro-factory[\\/](lib|dist)/);
        if (runner.pointer) expect(output).to.match(new RegExp(`${runner.pointer}3 ?\\| +await Promise\\.all`));
      });
    }

    it("leads to the package's sources under DEBUG=mikro-factory", async () => {
      const output = await screenOf(NODE_TEST, 'mikro-factory');
      expect(output).to.match(/a\.test\.js:3:\d[^]*mikro-factory[\\/]lib[\\/].*\.ts:\d+/);
    });
  });
}

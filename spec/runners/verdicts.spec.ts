import { readFileSync } from 'node:fs';
import { expect } from 'chai';
import { database, version } from '../support/database.js';
import { NotesProject } from '../support/notes-project.js';
import { binOf } from '../support/project.js';

/**
 * Each row is a title, the verdict that the runner gives, and the code, in which TITLE stands for the title.
 * The verdict of a failure is a part of its message. The rows of a runner make one file, and run in their order.
 */
const PREAMBLE = `
  import assert from 'node:assert';
  import { Factory } from 'mikro-factory';
  const write = async () => void (await Factory.create('note'));
  const has = count => Factory.repository('note').assert.count(count);
  const clean = () => has(0).then(write);
  const never = () => new Promise(() => {});
  /** Work that begins in the caller's test, and goes on when the result is called. */
  const later = () => {
    let resume;
    const work = new Promise(resolve => (resume = resolve)).then(write).then(write);
    return () => (resume(), work);
  };
  const refuse = () => assert.rejects(Factory.em.execute('vacuum'));
  /** That this read saw an uncommitted row shows only when the test is rolled back. */
  const readTooEarly = () =>
    Factory.em.fork().transactional(em => Factory.using(em).create('note').then(() => Factory.orm.em.fork().execute('select * from note')));
  let pending, server, tries = 0;`;

const REFUSED = 'which commits';
const CLEAN = after => [`starts clean after ${after}`, 'passed', 'it(TITLE, clean);'];

/** `timed` declares a test with a short timeout. */
const common = ({ before = 'beforeAll', timed }) => [
  ['writes', 'passed', 'it(TITLE, write);'],
  CLEAN('a pass'),
  ['throws', 'mine', "it(TITLE, () => write().then(() => assert.fail('mine')));"],
  CLEAN('a failure'),
  ['is skipped', 'skipped', 'it.skip(TITLE, write);'],
  // Vitest's report has only the stack of a timeout.
  ['times out', /time(d )?out|STACK_TRACE_ERROR/i, timed('() => ((pending = later()), never())')],
  [
    'is shielded from it',
    'passed',
    `it(TITLE, async () => {
      await assert.rejects(pending(), { code: 'INVALID_INPUT', message: /a test that has ended, " *times out".*is shielded from it"/ });
      await has(0);
    });`,
  ],
  ['leaves work', 'passed', 'it(TITLE, () => void (pending = later()));'],
  ['gets its rows', 'passed', 'it(TITLE, () => pending().then(() => has(2)));'],
  [
    'has a hook that leaves work',
    'passed',
    "describe('hooked', () => { beforeEach(() => void (pending = later())); it(TITLE, () => {}); });",
  ],
  ["gets the hook's rows", 'passed', 'it(TITLE, () => pending());'],
  ['is awaited by an outer afterEach', 'passed', 'it(TITLE, () => void (awaited = later()));'],
  CLEAN('that afterEach'),
  [
    'uses a server of no test',
    'passed',
    `describe('served', () => { ${before}(() => void (server = later())); it('first', () => {}); it(TITLE, () => server()); });`,
  ],
  ['catches a refusal', REFUSED, 'it(TITLE, refuse);'],
  CLEAN('a refusal'),
  ['fails after a refusal', REFUSED, "it(TITLE, () => refuse().then(() => assert.fail('mine')));"],
  ['is refused in afterEach', REFUSED, "describe('refused', () => { afterEach(refuse); it(TITLE, write); });"],
  CLEAN('a refusal in a hook'),
  [
    'has a failing beforeEach',
    'mine',
    "describe('broken', () => { beforeEach(() => write().then(() => assert.fail('mine'))); it(TITLE, write); });",
  ],
  CLEAN('a failing beforeEach'),
  [
    'has a failing afterEach',
    'mine',
    "describe('untidy', () => { afterEach(() => assert.fail('mine')); it(TITLE, write); });",
  ],
  CLEAN('a failing afterEach'),
];

const hangsOnce = 'async () => { await clean(); if (tries++ === 0) await never(); }';
const concurrently = (describe, it = 'it') => `${describe} () => { ${it}('other', write); ${it}(TITLE, write); });`;
const unisolated = (describe, it = 'it') =>
  `describe('free', () => { isolate('none'); ${describe} () => { ${it}('another', () => {}); ${it}(TITLE, () => {}); }); });`;

const readJson = project => JSON.parse(readFileSync(project.path('report.json'), 'utf8'));
const readJestJson = project =>
  readJson(project).testResults[0].assertionResults.map(({ title, status, failureMessages }) => ({
    title,
    verdict: { failed: failureMessages.join(), passed: 'passed' }[status] ?? 'skipped',
  }));

const RUNNERS = {
  mocha: {
    imports: '',
    // Mocha runs the tests of a suite before its groups, so each row gets a group.
    wrap: code => `describe('', () => { ${code} });`,
    rows: [
      ...common({ before: 'before', timed: body => `it(TITLE, ${body}).timeout(20);` }),
      ['calls done', 'passed', 'it(TITLE, done => void write().then(done));'],
      ['gives done an error', 'mine', "it(TITLE, done => done(new Error('mine')));"],
      ['never calls done', 'Timeout', 'it(TITLE, done => {}).timeout(20).retries(1);'],
      ['sets its timeout', 'Timeout of 30ms', 'it(TITLE, function (done) { this.timeout(30); });'],
      ['has hooks after that', 'passed', 'before(() => has(0)); beforeEach(write); it(TITLE, () => has(1));'],
      [
        'hangs once',
        'passed',
        'it(TITLE, async function () { this.retries(1).timeout(20000); await clean(); if (tries++ === 0) { this.timeout(1); await never(); } });',
      ],
      ['skips itself', 'skipped', 'it(TITLE, async function () { await write(); this.skip(); });'],
      ['skips itself with done', 'skipped', 'it(TITLE, function (done) { this.skip(); });'],
      [
        'is skipped by beforeEach',
        'skipped',
        'beforeEach(async function () { await write(); this.skip(); }); it(TITLE, write);',
      ],
      ['is skipped by before', 'skipped', 'before(function () { this.skip(); }); it(TITLE, write);'],
      ['has no body', 'skipped', 'it(TITLE);'],
      [
        'shares this',
        'passed',
        'beforeEach(function () { this.n = 1; }); it(TITLE, function () { assert.equal(this.n, 1); });',
      ],
      CLEAN('skips'),
    ],
    args: [
      binOf('mocha', 'bin/mocha.js'),
      '--no-config',
      '-t',
      '20000',
      '-R',
      'json',
      '-O',
      'output=report.json',
      'a.test.js',
    ],
    read(project) {
      const { passes, pending, failures } = readJson(project);
      return [
        ...failures.map(({ title, err }) => ({ title: /for "(.*)"$/.exec(title)?.[1] ?? title, verdict: err.message })),
        ...pending.map(({ title }) => ({ title, verdict: 'skipped' })),
        ...passes.map(({ title }) => ({ title, verdict: 'passed' })),
      ];
    },
  },
  vitest: {
    imports: "import { afterEach, beforeAll, beforeEach, describe, it } from 'vitest';",
    rows: [
      ...common({ timed: body => `it(TITLE, ${body}, 20);` }),
      ['hangs once', 'passed', `it(TITLE, { retry: 1, timeout: 1000 }, ${hangsOnce});`],
      ['repeats', 'passed', 'it(TITLE, { repeats: 2 }, clean);'],
      ['skips itself', 'skipped', 'it(TITLE, async ({ skip }) => { await write(); skip(); });'],
      [
        'is skipped by beforeEach',
        'skipped',
        "describe('skipping', () => { beforeEach(({ skip }) => write().then(() => skip())); it(TITLE, write); });",
      ],
      ['is to do', 'skipped', 'it.todo(TITLE);'],
      ['takes a row', 'passed', 'it.each([[1, 2]])(TITLE, (a, b) => clean().then(() => assert.equal(a + b, 3)));'],
      ['fails as expected', 'passed', "it.fails(TITLE, () => write().then(() => assert.fail('mine')));"],
      ['does not fail as expected', 'Expect test to fail', 'it.fails(TITLE, write);'],
      ['is refused where it should fail', REFUSED, "it.fails(TITLE, () => refuse().then(() => assert.fail('mine')));"],
      [
        'has a fixture',
        'passed',
        'it.extend({ note: async ({}, use) => { await write(); await use(1); await has(1); } })(TITLE, ({ note }) => has(note));',
      ],
      ['is awaited when finished', 'passed', 'it(TITLE, ({ onTestFinished }) => onTestFinished(later()));'],
      ['runs concurrently', 'runs concurrently with', concurrently("describe.concurrent('at once',")],
      CLEAN('all that'),
      ['needs no isolation', 'passed', unisolated("describe.concurrent('at once',")],
    ],
    files: {
      'vitest.config.js': 'export default { test: { testTimeout: 20000, server: { deps: { external: [/dist/] } } } };',
    },
    args: [binOf('vitest', 'vitest.mjs'), 'run', '--reporter=json', '--outputFile=report.json'],
    read: readJestJson,
  },
  jest: {
    imports: version === 6 ? '' : "import { jest } from '@jest/globals';",
    rows: [
      ...common({ timed: body => `it(TITLE, ${body}, 20);` }),
      ['calls done', 'passed', 'it(TITLE, done => void write().then(done));'],
      ['never calls done', 'Exceeded timeout', 'it(TITLE, done => {}, 20);'],
      [
        'has a hook with done',
        'passed',
        "describe('done', () => { beforeEach(done => void write().then(done)); it(TITLE, () => has(1)); });",
      ],
      ['is a generator', 'mine', "it(TITLE, function* () { yield write(); assert.fail('mine'); });"],
      [
        'hangs once',
        'passed',
        `describe('retried', () => { beforeAll(() => void jest.retryTimes(1)); afterAll(() => void jest.retryTimes(0)); it(TITLE, ${hangsOnce}, 1000); });`,
      ],
      ['is to do', 'skipped', 'it.todo(TITLE);'],
      ['takes a row', 'passed', 'it.each([[1, 2]])(TITLE, (a, b, done) => void clean().then(() => done(a + b - 3)));'],
      [
        'shares this',
        'passed',
        "describe('this', () => { beforeEach(function () { this.n = 1; }); it(TITLE, function () { assert.equal(this.n, 1); }); });",
      ],
      ['fails as expected', 'passed', "it.failing(TITLE, () => write().then(() => assert.fail('mine')));"],
      ['does not fail as expected', 'supposed to fail', 'it.failing(TITLE, write);'],
      [
        'is refused where it should fail',
        REFUSED,
        "it.failing(TITLE, () => refuse().then(() => assert.fail('mine')));",
      ],
      ['runs concurrently', 'runs concurrently with', concurrently("describe('at once',", 'it.concurrent')],
      CLEAN('all that'),
      ['needs no isolation', 'passed', unisolated("describe('at once',", 'it.concurrent')],
    ],
    commonJs: version === 6,
    files: { 'jest.config.json': '{ "transform": {}, "testTimeout": 20000 }' },
    args: [
      ...(version === 6 ? [] : ['--experimental-vm-modules']),
      binOf('jest', 'bin/jest.js'),
      '--json',
      '--outputFile=report.json',
    ],
    read: readJestJson,
  },
  'node-test': {
    imports: "import { afterEach, before, beforeEach, describe, it } from 'node:test';",
    rows: [
      ...common({
        before: 'before',
        timed: body =>
          `it(TITLE, { timeout: 20 }, t => (t.after(clearInterval.bind(null, setInterval(() => {}, 1000))), (${body})()));`,
      }),
      ['calls done', 'passed', 'it(TITLE, (t, done) => void write().then(done));'],
      ['gives done an error', 'mine', "it(TITLE, (t, done) => done(new Error('mine')));"],
      ['skips itself', 'skipped', 'it(TITLE, t => write().then(() => t.skip()));'],
      CLEAN('a skip'),
      [
        'is skipped by beforeEach',
        'skipped',
        "describe('skipping', () => { beforeEach(t => t.skip()); it(TITLE, write); });",
      ],
      ['is to do', 'skipped', "it(TITLE, { todo: true }, () => write().then(() => assert.fail('mine')));"],
      ['has its context as this', 'passed', 'it(TITLE, function (t) { assert.equal(this, t); });'],
      [
        'has subtests',
        'passed',
        "it(TITLE, async t => { await clean(); await t.test('inner', () => has(1).then(write)); await has(2); });",
      ],
      ['has a failing subtest', 'subtest', "it(TITLE, t => t.test('failing', () => assert.fail('mine')));"],
      ['is awaited by t.after', 'passed', 'it(TITLE, t => t.after(later()));'],
      ['has a failing t.after', 'mine', "it(TITLE, t => (t.after(() => assert.fail('mine')), write()));"],
      CLEAN('t.after'),
      ['runs concurrently', 'runs concurrently with', concurrently("describe('at once', { concurrency: true },")],
      CLEAN('all that'),
      ['needs no isolation', 'passed', unisolated("describe('at once', { concurrency: true },")],
    ],
    files: {
      'reporter.js': `export default async function* (events) {
        const tests = [];
        for await (const { type, data } of events) {
          const { message, cause } = data?.details?.error ?? {};
          if (type === 'test:stderr') process.stderr.write(data.message);
          if (type === 'test:diagnostic' && tests.length > 0 && data.file) tests.at(-1).verdict += data.message;
          if (type === 'test:pass' || type === 'test:fail')
            tests.push({ title: data.name, verdict: data.skip || data.todo ? 'skipped' : message ? message + cause?.message : 'passed' });
        }
        yield JSON.stringify(tests);
      }`,
    },
    args: ['--test', '--test-reporter=./reporter.js', '--test-reporter-destination=report.json', 'a.test.js'],
    read: readJson,
  },
};

if (database === 'sqlite') {
  for (const [name, { imports, rows, wrap = code => code, files, commonJs, args, read }] of Object.entries(RUNNERS)) {
    describe(`the verdicts of ${name}`, () => {
      let output, results;
      before(async () => {
        const spec = `${imports} import { isolate, useFactories } from 'mikro-factory/${name}'; ${PREAMBLE}
          useFactories();
          let awaited;
          afterEach(async () => { await awaited?.(); awaited = undefined; });
          ${rows.map(([title, , code]) => wrap(code.replace('TITLE', JSON.stringify(title)))).join('\n')}`;
        const project = new NotesProject({ 'a.test.js': spec, ...files }, { commonJs });
        ({ output } = await project.node(args));
        results = read(project);
      });

      for (const [title, expected] of rows) {
        it(`for a test that ${title}`, () => {
          const { verdict } = results.find(result => result.title === title) ?? {};
          expect(verdict, verdict ?? output).to.match(new RegExp(expected));
        });
      }

      it('counts a refused test once', () => {
        expect(results.filter(({ title }) => title === 'catches a refusal')).to.have.lengthOf(1);
      });

      it('warns once for each pair of tests with late work', () => {
        const warnings = [...output.matchAll(/a test that has ended, "(.*?)", while "(.*?)"/g)];
        expect(warnings.map(([, ...titles]) => titles.map(title => title.replace(/^ *(hooked (> )?)?/, '')))).to.eql([
          ['leaves work', 'gets its rows'],
          ['has a hook that leaves work', "gets the hook's rows"],
        ]);
      });
    });
  }

  describe('mocha without afterEach hooks', () => {
    let output;
    before(async () => {
      const spec = `import { useFactories } from 'mikro-factory/mocha'; ${PREAMBLE}
        describe('refuse', () => {
          useFactories({ lateWork: 'refuse' });
          it('leaves work', () => void (pending = later()));
          it('is shielded', () => assert.rejects(pending(), /a test that has ended, "refuse leaves work"/).then(clean));
          it('is refused at its end', readTooEarly);
          it('goes on', clean);
        });
        describe('allow', () => {
          useFactories({ lateWork: 'allow' });
          it('times out', () => ((pending = later()), never())).timeout(20);
          it('gets its rows', () => pending().then(() => has(2)));
        });`;
      ({ output } = await new NotesProject({ 'a.test.js': spec }).mocha(['a.test.js']));
    });

    it("refuses late work under 'refuse', and lets it through in silence under 'allow'", () => {
      expect(output).to.include('✔ is shielded').and.include('✔ gets its rows').and.not.include('has ended');
    });

    it('counts a test once whose refusal is found at its end', () => {
      expect(output)
        .to.match(/4 passing.*\s+2 failing/)
        .and.include(REFUSED)
        .and.include('✔ goes on');
    });
  });
}

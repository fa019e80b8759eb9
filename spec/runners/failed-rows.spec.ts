import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect } from 'chai';
import { database } from '../support/database.js';
import { NotesProject } from '../support/notes-project.js';
import { binOf, root, succeeds } from '../support/project.js';

const FILES = {
  'note.js': `import { EntitySchema } from '@mikro-orm/core';
    const id = { type: 'integer', primary: true, autoincrement: false };
    export const User = new EntitySchema({ name: 'User', properties: {
      id, name: { type: 'string' }, password: { type: 'string' }, answer: { type: 'string', hidden: true } } });
    export const Note = new EntitySchema({ name: 'Note', properties: {
      id, text: { type: 'text' }, readers: { kind: 'm:n', entity: () => User } } });`,
  'factories/note.js': `import { define } from 'mikro-factory';
    import { Note, User } from '../note.js';
    define('admin', () => ({ name: 'Ada', password: 'hunter2', answer: 'Rex' }), { class: User });
    define('note', () => ({ text: 'Draft' }), { class: Note });`,
  'vitest.config.js': 'export default { test: { testTimeout: 20000, server: { deps: { external: [/dist/] } } } };',
  'jest.config.json': '{ "transform": {}, "testTimeout": 20000 }',
};

const RUNNERS = {
  mocha: {
    imports: "import { expect } from 'chai'; const same = (a, b) => expect(a).to.eql(b);",
    run: (project, args, env) => project.mocha(args, env),
  },
  vitest: {
    imports: "import { describe, expect, it } from 'vitest'; const same = (a, b) => expect(a).toEqual(b);",
    run: (project, args, env) => project.node([binOf('vitest', 'vitest.mjs'), 'run', '--maxWorkers=1', ...args], env),
  },
  jest: {
    imports: 'const same = (a, b) => expect(a).toEqual(b);',
    run: (project, args, env) =>
      project.node(['--experimental-vm-modules', binOf('jest', 'bin/jest.js'), '--runInBand', ...args], env),
  },
  node: {
    imports: "import { describe, it } from 'node:test'; import { deepStrictEqual as same } from 'node:assert';",
    run: (project, args, env) => project.node(['--test', '--test-reporter=spec', ...args], env),
  },
  playwright: {
    imports:
      "import { expect, test as it } from 'mikro-factory/playwright'; const { describe } = it, same = (a, b) => expect(a).toEqual(b);",
    run: (project, args, env) =>
      project.node([binOf('@playwright/test', 'cli.js'), 'test', '--reporter=list', '--workers=1', ...args], env),
  },
};

function projectFor(runner, specs) {
  const start = `${RUNNERS[runner].imports}
    import { Factory } from 'mikro-factory';
    import * as shell from 'mikro-factory/${runner === 'node' ? 'node-test' : runner}';
    const sql = (text, em = Factory.em) => em.execute(text);
    shell.useFactories?.();`;
  const files = Object.entries(specs).map(([file, text]) => [file, `${start}\n${text}`]);
  const project = new NotesProject({ ...FILES, ...Object.fromEntries(files) });
  project.run = (env = {}, args = Object.keys(specs)) => {
    return RUNNERS[runner].run(project, args, env);
  };
  project.stored = (name = '') =>
    project.inspect(async orm => {
      if (name) await orm.reconnect({ dbName: name });
      return (await orm.em.execute('select text from note order by id')).map(({ text }) => text);
    });
  return project;
}

const PUBLISHES = `
  describe('notes', () => {
    shell.sharedData(async () => {
      for (const [id, text] of [[1, 'Draft'], [2, 'Old news'], [3, 'Untouched']]) await Factory.create('note', { id, text });
    });
    it('passes', async () => void (await Factory.create('note', { id: 9, text: 'Passing' })));
    it('publishes', async () => {
      await Factory.create('admin', { id: 7 });
      await sql("update note set text = 'Published' where id = 1");
      await sql('delete from note where id = 2');
      await sql('insert into note_readers (note_id, user_id) values (1, 7)');
      same({ readers: 1 }, { readers: 2 });
    });
    it('comes later', async () => void (await sql('delete from note')));
  });`;

const ROWS = `Rows that this test wrote:

note: 1 changed, 1 removed
     id  text
  ~   1  Draft → Published
  -   2  Old news

note_readers: 1 added
     note_id  user_id
  +        1        7

user: 1 added
     id  name  password  answer  (factory)
  +   7  Ada   ***       ***     admin`;

/** Runners indent the text, each in its own way. */
function expectBlock(output, block) {
  const indent = output.match(new RegExp(`^( *)${block.split('\n')[0]}`, 'm'))?.[1] ?? '';
  expect(output.replace(/ +$/gm, '')).to.include(block.replace(/^(?=.)/gm, indent));
}

const onSqlite = database === 'sqlite' ? it : () => undefined;

describe('A failed test', () => {
  for (const runner of database === 'sqlite' ? ['mocha', 'vitest'] : ['mocha'])
    it(`shows its rows beside the diff of ${runner}`, async () => {
      const args = runner === 'mocha' && database === 'sqlite' ? ['--parallel', '--jobs=2'] : [];
      const { output } = await projectFor(runner, { 'a.test.js': PUBLISHES }).run({}, [...args, 'a.test.js']);
      expectBlock(output, ROWS);
      expect(output)
        .to.match(/- +"readers": \d[^]*Rows that this test wrote/)
        .and.match(/a\.test\.js:\d+/);
      expect(output).not.to.match(/Passing|Untouched|hunter2|Rex/);
      expect(readFileSync(join(root, 'docs/testing/a-test-failed.md'), 'utf8')).to.include(ROWS);
    });

  for (const mode of ['transaction', 'delete'])
    it(`shows what can be shown of hard cases under '${mode}'`, async () => {
      const project = projectFor('mocha', {
        'a.test.js': `
          const fail = title => { throw new Error(title + ' failed'); };
          it('prints', async () => {
            await Factory.insert('note', { id: 1, text: 'two\\nlines' });
            await Factory.printRows(Factory.of('note'), 'admin');
          });
          it('leaves a failed transaction open', async () => {
            await Factory.create('note', { id: 1, text: 'Before the abort' });
            const em = Factory.em.fork();
            await em.begin();
            await sql('select * from missing', em);
          });
          it('times out', function (done) {
            Factory.create('note', { id: 1, text: 'Slow' }).then(() => this.timeout(1), done);
          });
          it('writes many', async () => {
            for (let id = 1; id <= 12; id++) await Factory.insert('note', { id, text: 'x'.repeat(2000) });
            fail('many');
          });
          it('has secrets in JSON', async () => {
            await Factory.create('note', { id: 1, text: '{"apiKey":"hunter2","a":1}' });
            fail('JSON');
          });
          describe('large', () => {
            shell.sharedData(() => sql("insert into note (id, text) values " + Array.from({ length: 10005 }, (_, n) => "(" + n + ", 'seed')")));
            it('adds to it', async () => {
              await sql("insert into note (id, text) values (20000, 'Newest')");
              fail('large');
            });
          });
          describe('hook', () => {
            beforeEach(() => Factory.create('note', { id: 1, text: 'Of the hook' }).then(() => fail('hook')));
            it('never runs', () => {});
          });`,
      });
      const { output } = await project.run({ FACTORY_ISOLATION: mode });
      expectBlock(output, 'note: 1 row\n  id  text        (factory)\n   1  two\\nlines  note\n\nuser: no rows');
      for (const text of ['Before the abort', 'Slow', `${'x'.repeat(29)}…`, '… 2 more rows', 'Of the hook'])
        expect(output).to.include(text);
      expect(output).to.include('{"apiKey":***,"a":1}').and.include('6 failing');
      expectBlock(output, 'note: 10,005 rows before, 10,006 after\n        id  text\n  +  20000  Newest\n\nAt most');
    });

  onSqlite('keeps its own error if the rows cannot be read, and shows none with `showRows: false`', async () => {
    const project = projectFor('mocha', {
      'a.test.js': `it('fails', () => {
        const connection = Factory.em.getConnection('write');
        connection.execute = () => (delete connection.execute, Promise.reject(new Error('no answer')));
        throw new Error('own error');
      });`,
      'b.test.js': PUBLISHES,
    });
    const { output } = await project.run({}, ['a.test.js']);
    expect(output).to.match(/own error\n[^]*The rows of this test could not be read: no answer/);
    project.write({ 'mikro-factory.config.js': 'export default { showRows: false };' });
    expect((await project.run({}, ['b.test.js'])).output)
      .to.include('1 failing')
      .and.not.include('Rows that');
  });
});

describe('FACTORY_KEEP', () => {
  const KEEP = { FACTORY_KEEP: '1' };
  const keptIn = output => /(?:sqlite3 |psql \S+\/|mysql .* )(\S+)$/m.exec(output)[1];

  for (const runner of database === 'sqlite' ? Object.keys(RUNNERS) : ['vitest'])
    it(`keeps the rows of the first failure from later tests and files under ${runner}`, async () => {
      const project = projectFor(runner, { 'a.test.js': PUBLISHES, 'b.test.js': PUBLISHES });
      const { code, output } = await project.run(KEEP);
      expect(code).to.equal(1);
      expectBlock(output, ROWS);
      // Under node:test, each file is a worker.
      expect(output).to.match(runner === 'node' ? /skipped 2/ : /4 (skipped|pending)/);
      expect(await project.stored(keptIn(output))).to.eql(['Published', 'Untouched']);
      if (runner !== 'mocha' && database === 'sqlite') return;
      project.write({
        'c.test.js': readFileSync(project.path('a.test.js'), 'utf8').replace(
          PUBLISHES,
          "it('is clean', async () => same([...(await sql('select * from note'))], []));",
        ),
      });
      await succeeds(project.run({}, ['c.test.js']));
    });

  onSqlite('passes over expected failures and retries, and saves a database that is in memory', async () => {
    const project = projectFor('vitest', {
      'a.test.js': `let tries = 0;
        it.fails('is meant to fail', () => same(1, 2));
        it('passes in the end', { retry: 1 }, () => same(++tries, 2));
        ${PUBLISHES}`,
    });
    const config = readFileSync(project.path('mikro-orm.config.js'), 'utf8');
    project.write({ 'mikro-orm.config.js': config.replace(project.connection.dbName, ':memory:') });
    const { output } = await project.run(KEEP);
    expect(await project.stored(/sqlite3 (\S+)/.exec(output)[1])).to.eql(['Published', 'Untouched']);
  });

  onSqlite('obeys the guard, as does FACTORY_ISOLATION', async () => {
    const project = projectFor('mocha', { 'a.test.js': PUBLISHES });
    const config = readFileSync(project.path('mikro-orm.config.js'), 'utf8');
    project.write({ 'mikro-orm.config.js': config.replace(project.connection.dbName, 'shop.db') });
    for (const env of [KEEP, { FACTORY_ISOLATION: 'delete' }])
      expect((await project.run(env)).output).to.include(`under \`${Object.keys(env)[0]}\` would empty its tables`);
  });
});

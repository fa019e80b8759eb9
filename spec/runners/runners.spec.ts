import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { readdirSync } from 'node:fs';
import { expect } from 'chai';
import { database, version } from '../support/database.js';
import { NotesProject } from '../support/notes-project.js';
import { binOf, succeeds } from '../support/project.js';

const PLUGIN = ['--require', 'mikro-factory/mocha'];

/** A spec that passes only if each test starts clean and sees no other worker's rows. */
const specFor = imports => `${imports}
  import assert from 'node:assert';
  import { Factory } from 'mikro-factory';
  const count = () => Factory.repository('note').count();
  describe('notes', () => {
    for (const turn of [1, 2]) {
      it('starts clean ' + turn, async () => {
        const { text } = await Factory.create('note');
        await new Promise(resolve => setTimeout(resolve, 100));
        assert.equal(await count(), 1);
        process.stdout.write('\\nusing ' + Factory.orm.config.get('dbName') + '\\n');
        if (!process.env.FAIL && turn === 2) process.stdout.write('drew ' + text + '\\n');
        if (process.env.FAIL && turn === 2) throw new Error('drew ' + text);
      });
    }
    describe('with real commits', () => {
      isolate('delete');
      sharedData(() => Factory.createList('note', 2));
      for (const turn of [1, 2]) {
        it('has the shared rows ' + turn, async () => {
          await Factory.create('note');
          await new Promise(resolve => setTimeout(resolve, 100));
          assert.equal(await count(), 3);
        });
      }
    });
  });`;

const shellOf = runner =>
  `import { isolate, sharedData, useFactories } from 'mikro-factory/${runner}'; useFactories();`;

const RUNNERS = {
  mocha: {
    spec: specFor("import { isolate, sharedData } from 'mikro-factory/mocha';"),
    run: (project, env) => project.mocha([...PLUGIN, '--parallel', '--jobs', '2', '*.test.js'], env),
  },
  vitest: {
    spec: specFor(`import { describe, it } from 'vitest'; ${shellOf('vitest')}`),
    // Installed from a tarball the package is external anyway; here it is a link, which Vite would compile.
    files: { 'vitest.config.js': 'export default { test: { server: { deps: { external: [/dist/] } } } };' },
    run: (project, env) => project.node([binOf('vitest', 'vitest.mjs'), 'run', '--maxWorkers', '2'], env),
  },
  jest: {
    spec: specFor(shellOf('jest')),
    // Jest loads an ES module, which MikroORM 7 is, only in its ESM mode.
    commonJs: version === 6,
    files: { 'jest.config.json': '{ "transform": {} }' },
    run: (project, env) =>
      project.node(
        [
          ...(version === 6 ? [] : ['--experimental-vm-modules']),
          binOf('jest', 'bin/jest.js'),
          '--maxWorkers',
          '2',
          '--no-cache',
        ],
        env,
      ),
  },
  'node:test': {
    spec: specFor(`import { describe, it } from 'node:test'; ${shellOf('node-test')}`),
    run: (project, env) => project.node(['--test', '--test-concurrency=2', 'a.test.js', 'b.test.js'], env),
  },
};

async function leftovers(project) {
  if (database === 'sqlite') return readdirSync(project.directory).filter(name => name.startsWith(`${project.name}_`));
  const listing =
    database === 'postgresql'
      ? 'select datname as name from pg_database'
      : 'select schema_name as name from information_schema.schemata';
  const rows = await project.inspect(orm => orm.em.getConnection().execute(listing));
  return rows.map(row => row.name).filter(name => name.startsWith(`${project.name}_`));
}

const databasesIn = output => [...new Set(output.match(/(?<=using )\S+/g))];

for (const [name, { spec, files, run, commonJs }] of Object.entries(RUNNERS)) {
  describe(name, () => {
    const projectWith = () => new NotesProject({ 'a.test.js': spec, 'b.test.js': spec, ...files }, { commonJs });

    // How a runner names its workers is the same on every database, so one runner does for MariaDB.
    if (database === 'mariadb' && name !== 'mocha') return;

    let failing, project, output;
    before(async () => {
      if (database === 'sqlite') failing = await run(projectWith(), { FAIL: '1' });
      project = projectWith();
      output = await succeeds(run(project, failing && { FACTORY_SEED: /FACTORY_SEED=(\d+)/.exec(failing.output)[1] }));
    });

    it('isolates each test, on a database per worker that a fresh server lacks and that `clean` drops', async () => {
      expect(databasesIn(output)).to.have.lengthOf(2);
      expect(output).not.to.include('FACTORY_SEED');
      const kept = await leftovers(project);
      expect(kept.join()).to.match(/^\w+_w[012](\.db)?,\w+_w[012](\.db)?$/);
      const cleaning = await succeeds(project.cli('clean'));
      for (const each of kept) expect(cleaning).to.include(each);
      expect(await leftovers(project)).to.eql([]);
    });

    if (database === 'sqlite') {
      it('prints the seed of a failing run, which replays it', () => {
        expect(failing.code).to.be.greaterThan(0);
        expect(failing.output).to.match(name === 'mocha' ? /data of this run with/ : /data of a\.test\.js with/);
        expect(failing.output).to.include(/drew [\da-f-]{36}/.exec(output)[0]);
      });
    }
  });
}

describe('the mocha plugin', () => {
  const { spec } = RUNNERS.mocha;
  const preamble = "import assert from 'node:assert'; import { Factory } from 'mikro-factory';";

  it('replays one test alone, and gives a shard its own database', async () => {
    const project = new NotesProject({ 'a.test.js': spec });
    const env = { FAIL: '1', FACTORY_SEED: '7', FACTORY_DB_SUFFIX: 'shard2' };
    const [whole, alone] = [
      await project.mocha([...PLUGIN, 'a.test.js'], env),
      await project.mocha([...PLUGIN, 'a.test.js', '-g', 'clean 2'], env),
    ];
    expect(alone.output).to.include(/drew [\da-f-]{36}/.exec(whole.output)[0]);
    expect(databasesIn(alone.output).join()).to.include(`${project.name}_shard2`);
    expect(await leftovers(project)).to.eql([]);
  });

  for (const type of database === 'sqlite' ? ['module', 'commonjs'] : []) {
    it(`shares entities and factories with specs that tsx compiles, in a package of type ${type}`, async () => {
      const project = new NotesProject({
        'package.json': JSON.stringify({ type }),
        'factories/short.ts':
          "import { define } from 'mikro-factory'; export const short = define('short', { text: 'a' }, { parent: 'note' });",
        'a.test.ts': `${preamble}
          import { MikroORM } from '@mikro-orm/core';
          import { short } from './factories/short.js';
          import { Note } from './note.js';
          it('has one copy of each', async () => {
            await short.create();
            await Factory.create(Note);
            assert.equal(await Factory.em.count(Note), 2);
            assert.ok(Factory.orm instanceof MikroORM);
          });`,
      });
      expect(await succeeds(project.mocha(['--require', 'tsx', ...PLUGIN, 'a.test.ts']))).to.include('1 passing');
    });
  }

  it('keeps nothing of a plain before hook, and shields the next test from one that timed out', async () => {
    const project = new NotesProject({
      'a.test.js': `${preamble}
        const sleep = ms => new Promise(resolve => setTimeout(resolve, ms));
        before(() => Factory.create('note'));
        it('times out', async () => { await Factory.create('note'); await sleep(600); await Factory.create('note'); }).timeout(400);
        it('is unharmed', async () => { await sleep(700); assert.equal(await Factory.repository('note').count(), 1); });`,
    });
    expect((await project.mocha([...PLUGIN, 'a.test.js'])).output)
      .to.include('1 passing')
      .and.include('Timeout of 400ms');
    expect(await project.texts()).to.eql([]);
  });

  it('leaves no rows when the run is killed', async () => {
    const project = new NotesProject({
      'a.test.js': `${preamble} it('dies', async () => { await Factory.create('note'); process.kill(process.pid, 'SIGKILL'); });`,
    });
    expect((await project.mocha([...PLUGIN, 'a.test.js'])).code).to.equal('SIGKILL');
    expect(await project.texts()).to.eql([]);
  });

  it('leaves a database named app_dev as it was, in every mode', async () => {
    const project = new NotesProject(
      {
        'mikro-factory.config.js': 'export default { isolation: process.env.MODE };',
        'a.test.js': `${preamble} it('writes', async () => { await Factory.create('note'); await Factory.em.execute("delete from note where text = 'mine'"); });`,
      },
      { name: 'app_dev' },
    );
    const columns =
      database === 'sqlite'
        ? 'id integer primary key'
        : database === 'postgresql'
          ? 'id serial primary key'
          : 'id integer primary key auto_increment';
    const execute = (...statements) =>
      project.inspect(async orm => {
        let rows;
        for (const sql of statements) rows = await orm.em.getConnection().execute(sql);
        return rows;
      });
    await execute(
      'drop table if exists note',
      `create table note (${columns}, text varchar(255), unmapped integer)`,
      "insert into note values (100, 'mine', 1)",
    );
    for (const MODE of ['transaction', 'delete', 'schema', 'migrate', 'none']) {
      const { output } = await project.mocha([...PLUGIN, 'a.test.js'], { MODE });
      expect(output, MODE)
        .to.include(MODE === 'transaction' ? '1 passing' : 'UNSAFE_RESET')
        .and.not.include('not-for-printing');
      expect(await execute('select * from note')).to.eql([{ id: 100, text: 'mine', unmapped: 1 }]);
    }
    await execute('drop table note');
  });

  if (database === 'sqlite') {
    it('runs again under --watch, with an edited factory and no duplicate definition', async () => {
      const project = new NotesProject(
        {
          'a.test.js': `${preamble} it('prints', async () => console.log('text:', (await Factory.create('note')).text));`,
        },
        { commonJs: true },
      );
      const watcher = spawn(
        process.execPath,
        [binOf('mocha', 'bin/mocha.js'), '--no-config', ...PLUGIN, '--watch', 'a.test.js'],
        { cwd: project.directory },
      );
      let output = '';
      for (const stream of [watcher.stdout, watcher.stderr])
        stream.on('data', chunk => watcher.emit('output', (output += chunk)));
      const runs = async count => {
        while (output.split('waiting for changes').length <= count) await once(watcher, 'output');
      };
      try {
        await runs(1);
        project.write({ 'factories/note.js': "\n\nrequire('mikro-factory').define('note', { text: 'edited' });" });
        await runs(2);
        project.write({ 'other.js': '' });
        await runs(3);
      } finally {
        watcher.kill('SIGKILL');
      }
      expect(output.match(/text: edited/g), output).to.have.lengthOf(2);
      expect(output).not.to.include('failing');
    });

    it('says where it looked for a config', async () => {
      const { output } = await new NotesProject({ 'a.test.js': spec }).mocha([...PLUGIN, 'a.test.js'], {
        MIKRO_ORM_CLI_CONFIG: 'absent.js',
      });
      expect(output).to.include('NOT_SET_UP').and.include('absent.js');
    });

    it('prints a profile when asked', async () => {
      const output = await succeeds(
        new NotesProject({ 'a.test.js': spec }).mocha([...PLUGIN, 'a.test.js'], { FACTORY_PROFILE: '1' }),
      );
      expect(output).to.match(/Factory +Calls +Top-level +Rows +Time \(ms\)\nnote +6 +6 +6 +[\d.]+/);
    });
  }
});

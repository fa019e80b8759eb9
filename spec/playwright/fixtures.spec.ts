import { expect } from 'chai';
import { database } from '../support/database.js';
import { NotesProject } from '../support/notes-project.js';
import { succeeds, tsconfig } from '../support/project.js';
import { install, playwright } from './support.js';

const IMPORTS = `
  import { Factory } from 'mikro-factory';
  import { expect, isolate, sharedData, test, withStory } from 'mikro-factory/playwright';
  const count = () => Factory.repository('note').count();`;
const USING = `${IMPORTS} test('uses', async ({ database }) => console.log('using ' + database.name));`;
/** A server that Playwright starts and does not wait for. */
const SERVER = '{ command: \'node -e "setInterval(() => {}, 1000)"\' }';

const projectWith = (files, config = '{ workers: 1 }', options = {}) =>
  install(new NotesProject({ 'playwright.config.js': `export default ${config};`, ...files }, options));

async function fails(running) {
  const { code, output } = await running;
  expect(code, output).to.equal(1);
  return output;
}

describe('mikro-factory/playwright', function () {
  this.timeout(120_000);

  it('resets before fixtures and hooks, and keeps shared data and stories', async () => {
    const project = projectWith({
      'factories/story.js': `import { defineStory, Factory } from 'mikro-factory';
        defineStory('three', () => Factory.createList('note', 3));`,
      'a.spec.ts': `${IMPORTS}
        const extended = test.extend<{ first: number }>({
          first: [async ({}, use) => use(await count().finally(() => Factory.create('note'))), { auto: true }],
        });
        test.describe('hooks', () => {
          test.beforeAll(() => Factory.create('note'));
          extended.beforeEach(() => Factory.create('note'));
          for (const turn of [1, 2])
            extended('start clean ' + turn, async ({ first }) => expect([first, await count()]).toEqual([0, 2]));
        });
        test.describe('groups', () => {
          const notes = sharedData(() => Factory.createList('note', 2));
          withStory('three');
          for (const turn of [1, 2])
            test('share rows ' + turn, async () => expect([notes.value.length, await count()]).toEqual([2, 5]));
        });
        test.describe('without a reset', () => {
          isolate('none');
          for (const turn of [1, 2])
            test('adds up ' + turn, async () => expect(await Factory.create('note').then(count)).toBe(turn));
        });
        test('is clean again', async () => expect(await count()).toBe(0));`,
    });
    const output = await succeeds(playwright(project));
    expect(output).to.include('7 passed').and.not.include('FACTORY_SEED');
    expect(await project.texts()).to.eql([]);
  });

  it('starts clean after a worker has died', async () => {
    const project = projectWith({
      'a.spec.js': `${IMPORTS}
        test('dies', async ({}, { retry }) => {
          expect(await count()).toBe(0);
          await Factory.create('note');
          if (retry === 0) process.kill(process.pid, 'SIGKILL');
        });`,
    });
    expect(await succeeds(playwright(project, ['--retries=1']))).to.include('1 flaky');
  });

  it('leaves a development database alone', async () => {
    const project = projectWith({ 'a.spec.js': USING }, undefined, { name: `shop_${process.pid}_dev` });
    await project.inspect(async (orm, Note) => {
      await orm.em.getConnection().execute(await orm.schema.getCreateSchemaSQL({ wrap: false }));
      await orm.em.fork().insert(Note, { text: 'mine' });
    });
    expect(await fails(playwright(project))).to.include('does not look like a test database');
    expect(await project.texts()).to.eql(['mine']);
  });

  if (database !== 'sqlite') return;

  it('prints the seed of a failing test, which replays it, in a CommonJS project', async () => {
    const spec = `${IMPORTS} test('fails', async () => { throw new Error('drew ' + (await Factory.create('note')).text); });`;
    const project = projectWith({ 'a.spec.js': spec }, undefined, { commonJs: true });
    const output = await fails(playwright(project));
    const [, seed] = /replay the random data of this run with FACTORY_SEED=(\d+)/.exec(output);
    expect(await fails(playwright(project, [], { FACTORY_SEED: seed }))).to.include(
      /drew [\da-f-]{36}/.exec(output)[0],
    );
  });

  it('takes options from the config file, `use` and `test.use`, and refuses a transaction', async () => {
    const seeded = seed =>
      `test('seed', () => expect([Factory.seed, Factory.build('page').name]).toEqual([${seed}, 'home']));`;
    const project = projectWith(
      {
        'mikro-factory.config.js': "export default { seed: 1, services: { name: 'home' } };",
        'factories/page.js':
          "import { define } from 'mikro-factory'; define('page', f => ({ name: f.services.name }), { class: Object });",
        'a.spec.js': `${IMPORTS} ${seeded(2)}`,
        'b.spec.js': `${IMPORTS} test.use({ factoryOptions: { seed: 3 } }); ${seeded(3)}`,
        'c.spec.js': `${IMPORTS} test.use({ factoryOptions: { isolation: 'transaction' } }); ${seeded(1)}`,
      },
      '{ workers: 1, use: { factoryOptions: { seed: 2 } } }',
    );
    const output = await fails(playwright(project));
    expect(output).to.include('2 passed').and.include("'transaction' isolation cannot work under Playwright");
  });

  for (const [what, config] of Object.entries({
    'a `webServer`': `webServer: ${SERVER}`,
    'a list of servers': `webServer: [${SERVER}]`,
    'a `baseURL`': "use: { baseURL: 'http://127.0.0.1' }",
  }))
    it(`stays on the configured database if the config has ${what}`, async () => {
      const files = { 'a.spec.js': USING, 'mikro-factory.config.js': 'export default { databasePerWorker: true };' };
      const project = projectWith(files, `{ workers: 2, ${config} }`);
      expect(await succeeds(playwright(project))).to.include(`${project.name}.db`);
    });

  it('refuses a second worker beside a `webServer`, unless `use` asks for copies', async () => {
    // Each test waits for the other worker, which leaves its mark when it starts or fails to.
    const spec = `${IMPORTS}
      import { existsSync, writeFileSync } from 'node:fs';
      const index = process.env.TEST_PARALLEL_INDEX;
      if (index) process.on('exit', () => writeFileSync('mark' + index, ''));
      test('meets', async () => {
        writeFileSync('mark' + index, '');
        await expect.poll(() => existsSync('mark' + (1 - index)), { timeout: 25_000 }).toBe(true);
      });`;
    const files = { 'a.spec.js': spec, 'b.spec.js': spec };
    const config = use => `{ workers: 2, webServer: ${SERVER}, use: ${use} }`;
    expect(await fails(playwright(projectWith(files, config('{}'))))).to.include('`workers: 1` in Playwright');
    await succeeds(playwright(projectWith(files, config('{ factoryOptions: { databasePerWorker: true } }'))));
  });

  it('refuses a database that a `webServer` cannot see', async () => {
    const project = projectWith({ 'a.spec.js': `${IMPORTS} test('runs', () => {});` }, `{ webServer: ${SERVER} }`);
    expect(await fails(playwright(project, [], { FACTORY_DB_SUFFIX: 'shard' }))).to.include('asks for a copy');
    project.write({
      'memory.js': "import config from './mikro-orm.config.js'; export default { ...config, dbName: ':memory:' };",
    });
    expect(await fails(playwright(project, [], { MIKRO_ORM_CLI_CONFIG: 'memory.js' }))).to.include(
      "in this worker's memory",
    );
  });

  it('has types for its options and fixtures', async () => {
    const project = projectWith({
      'tsconfig.json': tsconfig({ types: ['node'] }),
      'usage.ts': `
        import { defineConfig } from '@playwright/test';
        import { expect, isolate, test, type FactoryConfig } from 'mikro-factory/playwright';
        defineConfig<object, FactoryConfig>({ use: { factoryOptions: { seed: 1 } } });
        test.extend<object, { url: string }>({ url: [({ database }, use) => use(database.url), { scope: 'worker' }] })(
          'reads',
          ({ page, url }) => expect(page).toHaveURL(url),
        );
        // @ts-expect-error
        test.use({ factoryOptions: { isolation: 'transaction' } });
        // @ts-expect-error
        isolate('transaction');`,
    });
    await succeeds(project.tsc());
  });
});

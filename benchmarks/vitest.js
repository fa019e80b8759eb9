// A whole Vitest suite on PostgreSQL, from the start of the command to its end.
import assert from 'node:assert/strict';
import { execFile } from 'node:child_process';
import { mkdirSync } from 'node:fs';
import { createRequire } from 'node:module';
import { dirname, join, resolve } from 'node:path';
import { pathToFileURL } from 'node:url';
import { promisify, stripVTControlCharacters } from 'node:util';
import { MikroORM } from '@mikro-orm/postgresql';
import { startPostgres } from '../spec/support/postgres.js';
import { compare, quick, report, ROUNDS } from './harness.js';
import { inScratch } from './processes.js';

const [TABLES, FILES, TESTS] = quick ? [3, 1, 1] : [100, 20, 5];
const VITEST = join(dirname(createRequire(import.meta.url).resolve('vitest/package.json')), 'vitest.mjs');

const configOf = url => `import { defineConfig, EntitySchema } from '@mikro-orm/postgresql';
  import { Migrator } from '@mikro-orm/migrations';
  const text = { type: 'string' };
  export const entities = Array.from({ length: ${TABLES} }, (_, i) => new EntitySchema({ name: 'Item' + i, properties: {
    id: { type: 'integer', primary: true }, name: text, code: { ...text, unique: true }, size: { type: 'integer' },
    ...(i > 0 && { parent: { kind: 'm:1', entity: () => entities[i >> 1], nullable: true } }) } }));
  export default defineConfig({ entities, clientUrl: '${url}', dbName: process.env.DB_NAME, extensions: [Migrator],
    migrations: { path: './db', silent: true, snapshot: false } });`;

const migrationOf = i => `import { Migration } from '@mikro-orm/migrations';
  export class Migration${i} extends Migration { up() { this.addSql(\`create table item${i} (id serial primary key,
    name varchar(255) not null, code varchar(255) not null unique, size int not null
    ${i > 0 ? `, parent_id int references item${i >> 1} on delete set null` : ''})\`); } }`;

const specOf = (
  file,
  { head, create, em },
) => `import { afterAll, afterEach, beforeAll, beforeEach, expect, it } from 'vitest';
  import config, { entities } from './mikro-orm.config.js';
  ${head}
  for (let test = 0; test < ${TESTS}; test++)
    it('creates ' + test, async () => {
      const entity = entities[(${file * TESTS} + test) % entities.length];
      for (let i = 0; i < 3; i++) { ${create} }
      expect(await ${em}.count(entity)).toBe(3);
    });`;

const byHand = (start, before, after) => ({
  head: `import { MikroORM } from '@mikro-orm/postgresql';
    let orm, em;
    beforeAll(async () => { ${start} }, 120_000);
    beforeEach(async () => { em = orm.em.fork(); ${before} });
    afterEach(async () => { ${after} });
    afterAll(() => orm.close());`,
  create: "em.create(entity, { name: 'name', code: `${process.pid} ${i}`, size: i }); await em.flush();",
  em: 'em',
});
const FLOOR = byHand('orm = await MikroORM.init(config);', 'await em.begin();', 'await em.rollback();');
const USUAL = byHand(
  'orm = await MikroORM.init({ ...config, dbName: config.dbName + process.env.VITEST_POOL_ID }); await orm.schema.refresh();',
  'await orm.schema.clear();',
  '',
);
const withPlugin = options => ({
  options,
  head: "import { Factory } from 'mikro-factory';",
  create: "await Factory.create(entity, { name: 'name', code: `${process.pid} ${i}`, size: i });",
  em: 'Factory.em',
});

/** By the name of each one's files and database. */
const SUITES = {
  floor: { title: 'by hand: a ready database, rolled back', ...FLOOR },
  cached: { ...FLOOR, title: "by hand, with Node.js's compile cache", database: 'floor', setupFiles: ['cache.js'] },
  entities: { title: 'the plugin', ...withPlugin({ schema: 'entities' }) },
  migrations: { title: `the plugin, ${TABLES} migrations`, ...withPlugin({ schema: 'migrations' }) },
  deleting: { title: "the plugin, 'delete'", ...withPlugin({ schema: 'entities', isolation: 'delete' }) },
  usual: { title: 'schema.refresh() and schema.clear()', ...USUAL },
};

/** What the plugin does for its workers. It speeds up MikroORM's import too. */
const COMPILE_CACHE = `import { enableCompileCache, flushCompileCache } from 'node:module';
  import { afterAll } from 'vitest';
  enableCompileCache();
  afterAll(() => flushCompileCache());`;

const vitestConfigOf = (
  name,
  { options, setupFiles = [] },
) => `${options ? "import { mikroFactory } from 'mikro-factory/vitest-plugin';" : ''}
  export default { plugins: [${options ? `mikroFactory(${JSON.stringify(options)})` : ''}],
    test: { include: ['${name}-*.test.js'], setupFiles: ${JSON.stringify(setupFiles)} } };`;

export async function vitest() {
  const server = await startPostgres();
  await inScratch(async (directory, write) => {
    write('package.json', '{ "type": "module" }');
    write('mikro-orm.config.js', configOf(server.url));
    write('cache.js', COMPILE_CACHE);
    mkdirSync(join(directory, 'db'));
    for (let i = 0; i < TABLES; i++) write(`db/Migration${1000 + i}.js`, migrationOf(i));
    for (const [name, suite] of Object.entries(SUITES)) {
      write(`${name}.config.js`, vitestConfigOf(name, suite));
      for (let file = 0; file < FILES; file++) write(`${name}-${file}.test.js`, specOf(file, suite));
    }

    const { default: config } = await import(pathToFileURL(resolve(directory, 'mikro-orm.config.js')));
    const orm = await MikroORM.init({ ...config, dbName: 'bench_floor_test' });
    await orm.schema.refresh().finally(() => orm.close());

    const run = (name, flags) => () =>
      promisify(execFile)(process.execPath, [VITEST, 'run', '--maxWorkers=2', `--config=${name}.config.js`, ...flags], {
        cwd: directory,
        env: { ...process.env, DB_NAME: `bench_${SUITES[name].database ?? name}_test` },
      });
    const check = ({ stdout }) =>
      assert.match(stripVTControlCharacters(stdout), RegExp(`Tests +${FILES * TESTS} passed`));
    const title = `A Vitest suite on PostgreSQL: ${TABLES} tables, ${FILES} files of ${TESTS} tests, 2 workers`;
    const row = async (variant, names, rounds, ...flags) => {
      const contenders = Object.fromEntries(names.map(name => [SUITES[name].title, run(name, flags)]));
      report(`${title}, ${variant}`, await compare(contenders, { check }, 0, rounds, 0), 's', 0.001);
    };
    // The usual set-up takes minutes, and builds its schema anew in every run, so once is enough.
    await row('first run', Object.keys(SUITES), 1);
    if (quick) return;
    const rounds = Math.min(ROUNDS, 7);
    await row('later runs', ['floor', 'cached', 'entities', 'migrations'], rounds);
    await row('isolate: false', ['floor', 'entities', 'migrations'], rounds, '--no-isolate');
    await row("'delete' over 'transaction'", ['entities', 'deleting'], rounds);
  }).finally(server.stop);
}

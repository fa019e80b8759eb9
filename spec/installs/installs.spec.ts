import { readFileSync } from 'node:fs';
import { expect } from 'chai';
import { examplesIn } from '../support/examples.js';
import { root, succeeds, tsconfig } from '../support/project.js';
import { asHere, Consumer, gitUrl, tarball } from './consumer.js';

const MIKRO_ORM_7 = asHere('@mikro-orm/core', '@mikro-orm/sqlite');

/** A MikroORM project that has mocha and tsx, with what the README's first screen adds to it. */
function readmeProject() {
  const files = examplesIn(readFileSync(`${root}/README.md`, 'utf8')).filter(example => example.file);
  return new Consumer(
    {
      type: 'module',
      dependencies: { ...MIKRO_ORM_7, ...asHere('mocha', 'chai', 'tsx', '@types/mocha', '@types/chai', '@types/node') },
    },
    {
      'src/entities.ts': `import { defineEntity, p } from '@mikro-orm/core';
        export const Account = defineEntity({ name: 'Account', properties: { id: p.integer().primary(), name: p.string() } });
        export const User = defineEntity({ name: 'User', properties: {
          id: p.integer().primary(), name: p.string(), email: p.string().unique(), handle: p.string(),
          role: p.enum(['member', 'admin']).default('member'), suspendedAt: p.datetime().nullable(),
          account: () => p.manyToOne(Account),
        } });`,
      'mikro-orm.config.ts': `import { defineConfig } from '@mikro-orm/sqlite';
        import { Account, User } from './src/entities.js';
        export default defineConfig({ entities: [Account, User], dbName: ':memory:' });`,
      '.mocharc.json': '{ "require": ["tsx", "mikro-factory/mocha"], "spec": "spec/*.spec.ts" }',
      ...Object.fromEntries(files.map(({ file, code }) => [file, code])),
    },
  );
}

describe('an install', function () {
  this.timeout(600_000);

  for (const [title, source] of Object.entries({ 'the tarball': tarball, 'a git URL': gitUrl })) {
    it(`from ${title} runs the README's spec with mocha and tsx, and the command`, async () => {
      const project = readmeProject();
      await project.install(await source());
      expect(await project.run('npx mocha')).to.match(/\b1 passing/);
      expect(await project.run('npx mikro-factory list')).to.include('admin_user');
      expect(await project.run('npx mikro-factory seed admin_user --count 2')).to.include('4 rows');
    });
  }

  it('has types that compile under TypeScript 5 and the newest, and that declarations can name', async () => {
    const project = readmeProject();
    const entryPoints = ['decorators', 'mocha', 'vitest', 'jest', 'jest-watch', 'node-test', 'chai', 'playwright'];
    project.write({
      'tsconfig.json': tsconfig({ types: ['node', 'mocha'], declaration: true }),
      'inferred.ts': `import { associate, define, defineStory, Factory, many, omit, paginate, sequence, trait } from 'mikro-factory';
        import { sharedData } from 'mikro-factory/mocha';
        export const child = define('child', {}, { parent: 'user', transient: { n: 0 } });
        export const plain = define('plain', { child }, { class: Object });
        export const values = [sequence(), associate(), many(1), omit, trait({})] as const;
        export const results = [child.attributesFor(), child.payloadFor(), child.insert(), paginate(plain)] as const;
        export const others = [Factory.repository('user').assert, Factory.using(Factory.em), defineStory('s', () => 1), sharedData(() => 1)] as const;`,
      'typed.ts': `${entryPoints.map((name, i) => `export * as entry${i} from 'mikro-factory/${name}';`).join('\n')}
        import { Factory } from 'mikro-factory';
        export const email: string = (await Factory.create('admin_user', 'member')).email;
        // @ts-expect-error A wrong key.
        Factory.build('user', { emial: '' });`,
    });
    await project.install(await tarball());
    await project.run('npx mikro-factory types');
    for (const version of ['5.4', '5', '7']) {
      await project.install(`typescript@${version}`);
      expect(await project.run('npx tsc')).to.equal('');
    }
  });

  describe('in a CommonJS NestJS application with Jest, MikroORM 6 and supertest', () => {
    const project = new Consumer({}, {}, { machineNode: true });
    before(async () => {
      project.copy(`${import.meta.dirname}/nest`);
      await project.install(await tarball());
    });

    it("serves tests that hand over the application's ORM", async () =>
      expect(await project.run('npx jest')).to.match(/Tests: +3 passed/));

    it('serves a module per test, with migrations and two workers on PostgreSQL', async () => {
      project.copy(project.path('test/postgresql/notes.e2e-spec.ts'), 'test/postgresql/again.e2e-spec.ts');
      project.env.NOTES_URL = Object.assign(new URL(process.env.TEST_DATABASE_URL), { pathname: '/nest_test' }).href;
      const output = await project.run('npx jest --config test/postgresql/jest-e2e.json --maxWorkers 2 --no-cache');
      expect(output).to.match(/Tests: +12 passed/);
      expect(new Set(output.match(/using \S+/g)).size).to.equal(2);
    });
  });

  it('serves plain JavaScript with node:test', async () => {
    const project = new Consumer(
      { type: 'module', dependencies: MIKRO_ORM_7 },
      {
        'note.test.js': `import assert from 'node:assert';
          import { it } from 'node:test';
          import { EntitySchema, MikroORM } from '@mikro-orm/sqlite';
          import { Factory } from 'mikro-factory';
          import { useFactories } from 'mikro-factory/node-test';
          const Note = new EntitySchema({ name: 'Note', properties: { id: { type: 'integer', primary: true }, text: { type: 'string' } } });
          useFactories({ orm: () => MikroORM.init({ entities: [Note], dbName: ':memory:' }) });
          for (const turn of [1, 2]) it('has one note ' + turn, async () => {
            await Factory.create('note');
            assert.equal(await Factory.em.count(Note, { text: 'Hello' }), 1);
          });`,
        'factories/note.cjs': "require('mikro-factory').define('note', { text: 'Hello' });",
      },
    );
    await project.install(await tarball());
    expect(await project.run('node --test')).to.match(/pass 2\b/);
  });

  it('makes plain objects with no database and Faker 9, from one registry however it is loaded', async () => {
    const project = new Consumer(
      { devDependencies: { '@faker-js/faker': '^9' } },
      {
        'required.cjs': `const { define, sequence } = require('mikro-factory');
          define('point', f => ({ x: sequence(), y: f.faker.number.int({ min: 7, max: 7 }) }), { class: Object });`,
        'main.mjs': `import { Factory } from 'mikro-factory';
          import { Define } from 'mikro-factory/decorators';
          import './required.cjs';
          Define('origin', { parent: 'point' })(class { y = 0 });
          console.log(JSON.stringify([Factory.build('point'), Factory.build('origin')]));`,
      },
      { machineNode: true },
    );
    await project.install(await tarball());
    expect(await project.run('node main.mjs')).to.include('[{"x":1,"y":7},{"x":2,"y":0}]');
  });

  it('passes publint and Are the Types Wrong', async () => {
    const project = new Consumer({});
    const check = async (bin, ...args) =>
      succeeds(project.node([`${root}/node_modules/.bin/${bin}`, await tarball(), ...args]));
    expect(await check('publint', '--strict')).to.include('All good');
    // Vitest is an ES module alone, and so is the entry point for it.
    expect(await check('attw', '--exclude-entrypoints', 'vitest')).to.include('No problems found');
    expect(await check('attw', '--entrypoints', 'vitest', '--profile', 'esm-only')).to.include('🟢');
  });
});

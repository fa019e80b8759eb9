import { spawn } from 'node:child_process';
import { readdirSync, readFileSync } from 'node:fs';
import { createInterface } from 'node:readline';
import { MikroORM } from '@mikro-orm/sqlite';
import { expect } from 'chai';
import { entities } from '../app/entities.js';
import { connection, rowCounts } from '../support/database.js';
import { cliBin, Project, succeeds, tsconfig } from '../support/project.js';
import { sampleProject } from '../support/sample-project.js';

async function refuses(running, ...parts) {
  const { code, output } = await running;
  expect(code, output).to.equal(1);
  for (const part of parts) expect(output).to.include(part);
  expect(output).not.to.match(/^\s+at /m);
}

describe('mikro-factory generate', () => {
  for (const flags of [[], ['--decorators', '--all-fields'], ['--all-fields']]) {
    it(`writes files that compile under strict and pass lint, with [${flags}]`, async () => {
      const project = sampleProject({ factories: false });
      await succeeds(project.cli('generate', ...flags));
      expect(readdirSync(project.path('factories'))).to.have.lengthOf(10);
      await Promise.all([succeeds(project.tsc()), succeeds(project.cli('lint'))]);
    });
  }

  it('writes what a person would, and never overwrites without --force', async () => {
    const project = sampleProject({ factories: false, files: { 'elsewhere/site.ts': '// mine' } });
    const site = () => readFileSync(project.path('elsewhere/site.ts'), 'utf8');
    await refuses(project.cli('generate', 'Tag', 'Site', '--dir', 'elsewhere'), 'site.ts exists', '--force');
    expect([site(), readdirSync(project.path('elsewhere'))]).to.eql(['// mine', ['site.ts']]);
    await succeeds(project.cli('generate', 'site', '--dir', 'elsewhere', '--force'));
    expect(site().split('\n')).to.eql([
      "import { associate, define, sequence } from 'mikro-factory';",
      "import { Site } from '../spec/app/entities.js';",
      '',
      "export const site = define('site', {",
      '  url: sequence(n => `https://example.com/${n}`),',
      '  server: associate(),',
      '}, { class: Site });',
      '',
    ]);
    await refuses(project.cli('generate', 'Usr'), 'Did you mean "User"?');
  });

  it('quotes odd names and values, and writes stories and plain JavaScript', async () => {
    const project = new Project({
      'schemas.js': `import { EntitySchema } from '@mikro-orm/core';
export const PackageSchema = new EntitySchema({ name: 'Package', properties: {
  id: { type: 'integer', primary: true }, 'odd-name': { type: 'string', fieldName: 'odd' }, mood: { type: 'string', nullable: true, enum: true, items: ['a "b" \\\\ \`\${c}\`'] },
  debt: { type: 'integer' }, fine: { type: 'integer', nullable: true },
}, checks: [{ expression: 'debt < 0 and fine < 0' }] });`,
      'mikro-orm.config.js': `import { defineConfig } from '@mikro-orm/sqlite'; import { PackageSchema } from './schemas.js';
        export default defineConfig({ entities: [PackageSchema], dbName: ':memory:' });`,
    });
    await succeeds(project.cli('generate', '--all-fields'));
    await succeeds(project.cli('generate', '--story', 'BusyShop'));
    await succeeds(project.cli('lint'));
    expect(readFileSync(project.path('factories/package.js'), 'utf8'))
      .to.include('export const packageFactory')
      .and.include("'odd-name': f.faker")
      .and.include('class: PackageSchema');
    expect(await succeeds(project.cli('list'))).to.match(/busy_shop +factories\/busy-shop.story.js:3/);
  });
});

describe('mikro-factory types', () => {
  it('types names, traits and keys, and --check notices a change', async () => {
    const project = sampleProject({
      files: {
        'usage.ts': `import { Factory } from 'mikro-factory';
          import type { User } from './spec/app/entities.js';
          const admin = await Factory.create('admin_user', 'suspended', { postCount: 2 });
          const exact: [typeof admin, 0 extends 1 & typeof admin ? 'any' : 'typed'] = [admin as User, 'typed'];
          // @ts-expect-error
          Factory.create('admin_usr');
          // @ts-expect-error
          Factory.create('admin_user', 'suspnded');
          // @ts-expect-error
          Factory.create('admin_user', { emial: 'x' });
          // @ts-expect-error
          Factory.create('admin_user', { postCount: 'two' });`,
      },
    });
    await refuses(project.cli('types', '--check'), 'missing');
    await succeeds(project.cli('types'));
    expect(readFileSync(project.path('factories/factories.d.ts'), 'utf8'))
      .to.match(/\/\*\* Defined in factories\/user.ts. Traits: `suspended`, `with_profile`.* \*\/\n +user: /)
      .and.not.include('TypeOptions');
    await Promise.all([succeeds(project.tsc()), succeeds(project.cli('types', '--check'))]);
    project.write({
      'factories/new.ts': "import { define } from 'mikro-factory'; define('new', {}, { parent: 'tag' });",
    });
    await refuses(project.cli('types', '--check'), 'out of date');
  });

  it('--watch follows edits and new directories, outlives a broken file, and keeps TypeOptions', async () => {
    const factory = (name, trait) => `import { define } from 'mikro-factory';
      define('${name}', {}, { class: Object, traits: { ${trait}: {} } });`;
    const project = new Project({
      'mikro-orm.config.js': `import { defineConfig } from '@mikro-orm/sqlite';
        export default defineConfig({ dbName: ':memory:', entities: [], discovery: { warnWhenNoEntities: false } });`,
      'factories/order.js': 'export default {',
      'factories/factories.d.ts': "declare module 'mikro-factory' { interface TypeOptions { loaded: true } }",
    });
    const declaration = () => readFileSync(project.path('factories/factories.d.ts'), 'utf8');
    const watcher = spawn(process.execPath, [cliBin, 'types', '--watch'], { cwd: project.directory });
    const lines = createInterface(watcher.stdout)[Symbol.asyncIterator]();
    const runUntil = async isDone => {
      for (let line; !(line?.value.startsWith('Watching') && isDone());) {
        line = await lines.next();
        expect(line.done, 'the watcher has exited').to.equal(false);
      }
    };
    try {
      await runUntil(() => true);
      project.write({ 'factories/order.js': factory('order', 'paid') });
      await runUntil(() => declaration().includes("traits: 'paid'"));
      project.write({ 'factories/shop/cart.js': factory('cart', 'full') });
      await runUntil(() => declaration().includes("traits: 'full'"));
      expect(declaration()).to.match(/interface TypeOptions {\s+loaded: true;/);
    } finally {
      watcher.kill();
    }
    await refuses(project.cli('types', '--watch', '--check'), 'only one');
  });
});

describe('mikro-factory lint and list', () => {
  it('lists all failures at once, traits too', async () => {
    const project = sampleProject();
    expect(await succeeds(project.cli('lint', '--traits'))).to.match(/^\d+ factories and traits passed/);
    project.write({
      'factories/broken.ts': `import { define } from 'mikro-factory';
        define('typo', { nmae: 'x' }, { parent: 'tag' });
        define('orphan', {}, { parent: 'nobody' });
        define('fine', {}, { parent: 'post', traits: { dangling: { author: 999 } } });`,
    });
    await refuses(
      project.cli('lint', '--traits'),
      'LINT_FAILED',
      '- typo [UNKNOWN_ATTRIBUTE]',
      '- orphan [UNKNOWN_FACTORY]',
      '- fine + dangling [SAVE_FAILED]',
      'broken.ts:2',
    );
    expect(await succeeds(project.cli('lint', 'fine', 'tag'))).to.match(/^2 factories passed/);
  });

  it('lists factories, traits and stories with their files', async () => {
    expect(await succeeds(sampleProject().cli('list')))
      .to.match(/user, author +User +suspended, with_profile +factories\/user.ts:7/)
      .and.match(/blog +factories\/blog.story.ts:5/);
  });

  it('has help, and a message without a stack for each mistake', async () => {
    const project = new Project({ 'tsconfig.json': tsconfig() });
    expect(await succeeds(project.cli('seed', '--help'))).to.include('--bulk');
    await refuses(project.cli('lsit'), 'Did you mean list?');
    await refuses(project.cli('list'), 'No MikroORM config');
    await refuses(project.cli('seed', 'user', '--count', 'many'), 'whole number');
    project.write({ 'mikro-orm.config.js': 'export default {' });
    await refuses(project.cli('list'), 'mikro-orm.config.js could not be loaded');
  });
});

describe('mikro-factory seed', () => {
  it('only adds rows, all or nothing: a story, a factory, a file or in bulk', async () => {
    const project = sampleProject({
      dbName: 'app_dev.db',
      files: { 'teams.json': '[{ "name": "A", "servers": [{}] }, { "name": "B" }]', 'same.json': '{ "name": "same" }' },
    });
    expect(await succeeds(project.cli('seed', 'blog'))).to.include('9 rows');
    await succeeds(project.cli('seed', 'team', '--file', 'teams.json'));
    await succeeds(project.cli('seed', 'account', '--count', '2', '--trait', 'pro', '--seed', '5'));
    expect(await succeeds(project.cli('seed', 'server', '--count', '4000', '--bulk'))).to.match(
      /8,000 rows in [\d.]+ s \([\d,]+ rows\/s\)/,
    );
    await refuses(project.cli('seed', 'tag', '--file', 'same.json', '--count', '2', '--bulk'), 'SAVE_FAILED');
    await refuses(project.cli('seed', 'account', '--count', '2000000'), 'LIMIT_EXCEEDED', '--bulk');
    await refuses(project.cli('seed', 'blgo'), 'Did you mean "blog"?');

    const orm = await MikroORM.init({ ...connection(''), entities, dbName: project.path('app_dev.db') });
    expect(await rowCounts(orm)).to.eql({
      account: 3,
      user: 1,
      post: 3,
      tag: 4,
      post_tags: 6,
      team: 4002,
      server: 4001,
    });
    await orm.close();
  });
});

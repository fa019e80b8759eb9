import { existsSync, mkdirSync, readdirSync, readFileSync, symlinkSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { dirname, join } from 'node:path';
import { expect } from 'chai';
import { database, version } from '../support/database.js';
import { cliBin, Project, root, succeeds, tsconfig } from '../support/project.js';

function shop({ dbName = "process.env.NODE_ENV === 'test' ? ':memory:' : 'shop.db'", manifest = {}, files = {} } = {}) {
  return new Project({
    'package.json': JSON.stringify({ type: 'module', ...manifest }),
    'mikro-orm.config.js': `import { defineConfig, EntitySchema } from '@mikro-orm/sqlite';
      const Note = new EntitySchema({ name: 'Note', properties: { id: { type: 'integer', primary: true }, text: { type: 'string' } } });
      export default defineConfig({ entities: [Note], dbName: ${dbName} });`,
    ...files,
  });
}

/** A project outside the checkout, so that it finds no TypeScript loader. Of the compilers, it has only `compiler`. */
function withoutLoader(compiler, type) {
  const files = {
    'package.json': JSON.stringify({ type }),
    'tsconfig.json': tsconfig({
      experimentalDecorators: true,
      emitDecoratorMetadata: true,
      paths: { '@/*': ['./src/*'] },
    }),
    'src/note.ts': `import { Entity, PrimaryKey, Property } from '@mikro-orm/decorators/legacy';
      @Entity() export class Note { @PrimaryKey() id!: number; @Property() text!: string }`,
    'mikro-orm.config.ts': `export const later = async () => await 1;\n// Nothing here has to await it.
      import 'reflect-metadata';
      import { ReflectMetadataProvider } from '@mikro-orm/decorators/legacy';
      import { defineConfig } from '@mikro-orm/sqlite';
      import { Note } from '@/note.js';
      if (process.env.NODE_ENV === 'development') throw new Error('The compiler has set NODE_ENV.');
      const directory = ${type === 'module' ? 'import.meta.dirname' : '__dirname'};
      export default defineConfig({ entities: [Note], metadataProvider: ReflectMetadataProvider, dbName: directory + '/shop_test.db' });`,
  };
  const project = new Project(files, tmpdir());
  mkdirSync(project.path('node_modules'));
  for (const name of ['mikro-factory', '@mikro-orm', 'reflect-metadata', ...(compiler ? [compiler] : [])])
    symlinkSync(join(root, 'node_modules', name), project.path(`node_modules/${name}`));
  return project;
}

const read = (project, file) => readFileSync(project.path(file), 'utf8');

if (version === 7 && database === 'sqlite')
  describe('mikro-factory init', function () {
    this.timeout(120_000);

    const passed = { mocha: /1 passing/, vitest: /Tests +1 passed/, jest: /Tests: +1 passed/, 'node:test': /pass 1\b/ };
    for (const [runner, summary] of Object.entries(passed))
      it(`leads to a passing spec under ${runner}, on the test database`, async () => {
        const project = shop();
        await succeeds(project.cli('init', '--runner', runner));
        const PATH = `${dirname(process.execPath)}:${join(root, 'node_modules/.bin')}:${process.env.PATH}`;
        const { test } = JSON.parse(read(project, 'package.json')).scripts;
        expect(await succeeds(project.exec('sh', ['-c', test], { PATH, NODE_ENV: undefined }))).to.match(summary);
        expect(existsSync(project.path('shop.db'))).to.equal(false);
      });

    for (const [compiler, type] of [
      ['typescript', 'module'],
      ['typescript', 'commonjs'],
      ['vitest', 'commonjs'],
    ])
      it(`reads decorators and aliases with no loader, through ${compiler} in a package of type ${type}`, async () => {
        const project = withoutLoader(compiler, type);
        expect(await succeeds(project.cli('init', '--runner', 'mocha')))
          .to.include('npm install --save-dev mocha @oxc-node/core @types/mocha')
          .and.match(/\.gitignore:\s+shop_test\*\.db\*/);
        // The factory must get the class that the ORM has, not a second copy.
        expect(await succeeds(project.node([cliBin, 'lint'], { NODE_ENV: undefined }))).to.include('1 factory passed');
      });

    it('passes over an installed tsx if the entities need decorator metadata', async () => {
      const project = withoutLoader('typescript', 'module');
      symlinkSync(join(root, 'node_modules/tsx'), project.path('node_modules/tsx'));
      expect(await succeeds(project.cli('init', '--runner', 'mocha'))).to.include('mocha @oxc-node/core');
    });

    it('takes no package on NODE_PATH, where pnpm puts those of the whole workspace, for a runner', async () => {
      const project = withoutLoader('typescript', 'module');
      project.write({ 'hoisted/jest/package.json': '{}' });
      await succeeds(project.node([cliBin, 'init'], { NODE_PATH: project.path('hoisted') }));
      expect(JSON.parse(read(project, 'package.json')).scripts.test).to.include(' --test ');
    });

    it('names the loader to install if nothing can compile the config', async () => {
      const { code, output } = await withoutLoader(undefined, 'module').cli('init');
      expect(code).to.equal(1);
      expect(output).to.include('Run `npm install --save-dev @oxc-node/core`, and then this command again.');
    });

    it('plans without writing, keeps what a config has, and changes nothing the second time', async () => {
      const project = shop({ manifest: { scripts: { test: 'mocha' }, mocha: { require: 'first.js', bail: true } } });
      expect(await succeeds(project.cli('init', '--dry-run'))).to.include('Would add to package.json');
      expect(readdirSync(project.directory)).to.have.members(['package.json', 'mikro-orm.config.js']);

      await succeeds(project.cli('init'));
      expect(JSON.parse(read(project, 'package.json')).mocha).to.deep.include({
        require: ['first.js', './spec/mikro-factory.setup.cjs', 'mikro-factory/mocha'],
        bail: true,
      });
      expect(await succeeds(project.cli('init'))).to.include('There is nothing to write.');
    });

    it('sets up no runner while the config names a database that is not for tests', async () => {
      const project = shop({ dbName: "'shop.db'" });
      const output = await succeeds(project.cli('init', '--runner', 'mocha'));
      expect(output).to.include("dbName: process.env.NODE_ENV === 'test' ? 'shop_test.db' : 'shop.db',");
      expect(output).to.match(/It has not set up mocha yet\.\s*$/);
      expect(readdirSync(project.directory).filter(name => /mocharc|spec|\.db/.test(name))).to.eql([]);
    });

    it("adds to the plugins of Vitest's config, and prints the lines for a config that is computed", async () => {
      const project = shop({ files: { 'vitest.config.js': 'export default {\n  plugins: [other()],\n};' } });
      await succeeds(project.cli('init', '--runner', 'vitest'));
      expect(read(project, 'vitest.config.js')).to.include('plugins: [mikroFactory(), other()]');

      const computed = 'export default { ...shared };';
      project.write({ 'vitest.config.js': computed });
      expect(await succeeds(project.cli('init'))).to.include('Add the plugin to vitest.config.js');
      expect(read(project, 'vitest.config.js')).to.equal(computed);
    });

    it("puts the example where Vitest's config looks for specs", async () => {
      const config =
        "export default {\n  // plugins: [old()],\n  plugins: [],\n  test: { include: ['checks/**/*.test.js'] },\n};";
      const output = await succeeds(shop({ files: { 'vitest.config.js': config } }).cli('init', '--runner', 'vitest'));
      expect(output).to.include('Wrote checks/factories.test.js').and.include('Added to vitest.config.js');
    });

    it('refuses to choose between two runners', async () => {
      const { code, output } = await shop({ manifest: { devDependencies: { mocha: '*', jest: '*' } } }).cli('init');
      expect(code).to.equal(1);
      expect(output).to.include('mocha and jest').and.include('--runner');
    });
  });

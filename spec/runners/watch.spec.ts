import { expect } from 'chai';
import { readFileSync, utimesSync } from 'node:fs';
import { database } from '../support/database.js';
import { Project, binOf, packageHome, succeeds } from '../support/project.js';
import { Watcher } from '../support/watcher.js';

const asCommonJs = text =>
  text
    .replace(/import (.*?) from ('.*?');/g, 'const $1 = require($2);')
    .replace('export default', 'module.exports =')
    .replace(/export const (\w+) =/, 'exports.$1 =');

/** Each file puts a word of its own into the line that the spec prints. */
const SOURCES = {
  'factories/note': word => `import { define } from 'mikro-factory';
    import { text } from '../words.js';
    define('note', { text: '${word} ' + text }, { class: 'Note' });`,
  words: word => `export const text = '${word}';`,
  'entities/note.entity': word => `import { EntitySchema } from '@mikro-orm/core';
    export const Note = new EntitySchema({ name: 'Note', comment: '${word}',
      properties: { id: { type: 'integer', primary: true }, text: { type: 'string' } } });`,
  'migrations/Migration1': word => `import { Migration } from '@mikro-orm/migrations';
    export const Migration1 = class extends Migration { up() {
      this.addSql('create table note (id integer not null primary key autoincrement, text text not null)');
      this.addSql("create view word as select '${word}' as word");
    } };`,
  'mikro-factory.config': word => `export default { schema: 'migrations', services: { word: '${word}' } };`,
  'mikro-orm.config': (word, extension) => `import { SqliteDriver } from '@mikro-orm/sqlite';
    import { Migrator } from '@mikro-orm/migrations';
    export default { driver: SqliteDriver, dbName: 'watch_test.db', entities: ['entities/*.entity.${extension}'],
      extensions: [Migrator], migrations: { path: 'migrations', silent: true }, baseDir: process.cwd(), name: '${word}' };`,
};

const SPEC = `import { define, Factory } from 'mikro-factory';
  it('prints', async () => {
    const { text } = await Factory.create('note');
    const [{ word }] = await Factory.em.execute('select word from word');
    const { comment } = Factory.orm.getMetadata().getByClassName?.('Note') ?? Factory.orm.getMetadata().get('Note');
    const { service } = define('service', f => ({ service: f.services.word }), { class: Object }).build();
    console.log('saw', text, word, comment, service, Factory.orm.config.get('name'), 'seed ' + Factory.seed);
  });`;

function projectOf(extension, files, convert = text => text) {
  const source = (name, word) => ({ [`${name}.${extension}`]: convert(SOURCES[name](word, extension)) });
  const sources = Object.keys(SOURCES).map(name => source(name, 'first'));
  const project = new Project(Object.assign({ [`a.test.${extension}`]: convert(SPEC) }, ...sources, files));
  const editEach = async (watcher, afterEdit) => {
    for (const name of Object.keys(SOURCES)) {
      await watcher.after(source(name, `new:${name}`), `new:${name}`);
      await afterEdit?.();
    }
  };
  return { project, editEach };
}

if (database === 'sqlite')
  describe('watch mode reruns the specs with an edited factory, import, entity, migration or config', function () {
    this.timeout(300_000);
    let watcher;
    afterEach(() => watcher.stop());

    it('under Vitest, with a new seed, one migration of unknown inputs and current types', async () => {
      const { project, editEach } = projectOf('ts', {
        'vitest.config.js': `import { mikroFactory } from 'mikro-factory/vitest-plugin';
          export default { plugins: [mikroFactory()], test: { globals: true, pool: 'threads' } };`,
        'b.test.ts': "it('starts a second time', () => {});",
        'migrations/Migration2.ts': `import { Migration } from '@mikro-orm/migrations';
          export class Migration2 extends Migration { up() { console.log('migrated in', process.pid); } }`,
      });
      watcher = new Watcher(project, [binOf('vitest', 'vitest.mjs'), '--watch'], /Waiting for|Watching for/, {
        CI: '',
        FACTORY_TS_LOADER: 'tsx',
      });
      await watcher.after({}, 'saw');
      await editEach(watcher);
      const seeds = watcher.output.match(/(?<=^saw .*)seed \d+/gm);
      expect(new Set(seeds).size).to.equal(seeds.length);
      expect(watcher.output.match(/^migrated in/gm)).to.have.lengthOf(seeds.length);

      const added =
        "import { define } from 'mikro-factory'; define('added', {}, { class: Object }); console.log('loaded');";
      project.write({ 'factories/factories.d.ts': '' });
      utimesSync(project.path('factories/factories.d.ts'), 0, 0);
      await watcher.after({ 'factories/added.ts': added }, 'loaded');
      const types = () => readFileSync(project.path('factories/factories.d.ts'), 'utf8');
      await watcher.until(() => watcher.output.includes('refreshed') && types().includes('added'), 'refreshed');
    });

    it('under mocha', async () => {
      const { project, editEach } = projectOf('ts', {
        '.mocharc.json': JSON.stringify({
          require: ['tsx', 'mikro-factory/mocha'],
          spec: '*.test.ts',
          'watch-files': ['**/*.ts'],
          timeout: 20_000,
        }),
      });
      watcher = new Watcher(project, [binOf('mocha', 'bin/mocha.js'), '--watch'], /waiting for changes/);
      await watcher.after({}, 'saw');
      await editEach(watcher);
      expect(watcher.output).not.to.include('cannot load');
    });

    it('under Jest', async () => {
      const files = {
        'package.json': JSON.stringify({
          jest: {
            transform: {},
            setupFilesAfterEnv: ['./setup.js'],
            watchman: false,
            dependencyExtractor: 'mikro-factory/jest-watch',
          },
        }),
        'setup.js': "require('mikro-factory/jest').useFactories();",
      };
      const { project, editEach } = projectOf('js', files, asCommonJs);
      // Jest resolves the extractor from the project, and asks Git what has changed.
      for (const path of ['dist', 'package.json'])
        project.copy(`${packageHome}/${path}`, `node_modules/mikro-factory/${path}`);
      project.write({ '.gitignore': 'node_modules\n*.db*\n' });
      const git = (...args) =>
        succeeds(
          project.exec('git', [
            '-c',
            'user.name=t',
            '-c',
            'user.email=t@example.com',
            '-c',
            'commit.gpgsign=false',
            ...args,
          ]),
        );
      const commit = () => git('add', '.').then(() => git('commit', '--no-verify', '-m', 'edit'));
      await git('init');
      await commit();
      const args = ['--experimental-vm-modules', binOf('jest', 'bin/jest.js'), '--watch', '--runInBand'];
      watcher = new Watcher(project, args, /Ran all test suites|last commit/);
      await watcher.after({}, 'No tests found');
      await editEach(watcher, commit);
      expect(watcher.output).not.to.include('ignores edits');
    });

    it('or says that mocha cannot load native ES modules again', async () => {
      const { project } = projectOf('js', {});
      const args = [binOf('mocha', 'bin/mocha.js'), '--no-config', '-r', 'mikro-factory/mocha', '--watch', 'a.test.js'];
      watcher = new Watcher(project, args, /waiting for changes/);
      expect(await watcher.after({}, 'mikro-factory:')).to.include('Add `--parallel --jobs 2`');
    });
  });

import { expect } from 'chai';
import { cliBin, Project, succeeds, tsconfig } from '../support/project.js';
import { sampleProject } from '../support/sample-project.js';

const HOW_TO_CHOOSE = /set FACTORY_TS_LOADER, or "mikro-factory": \{ "tsLoader"/;
const ALIASED = "import { word } from '@/word.js'; void (word as string);";
const STRIPPING = process.features.typescript ? "Node.js's own type stripping" : 'does not strip types';

const config = (entities, preamble = '') => `${preamble}
  import { SqliteDriver } from '@mikro-orm/sqlite';
  export default { driver: SqliteDriver, dbName: ':memory:', entities: ${entities} };`;
const entity = (preamble = '') => `${preamble}
  import { EntitySchema } from '@mikro-orm/core';
  export const Note = new EntitySchema({ name: 'Note', properties: { id: { type: 'integer', primary: true } } });`;

const projectWith = files =>
  new Project({
    'tsconfig.json': tsconfig({ paths: { '@/*': ['./src/*'] } }),
    'src/word.ts': "export const word: string = 'a';",
    'src/note.js': entity(),
    'mikro-orm.config.js': config("['./src/note.js']"),
    'a.test.js': "it('runs', () => {});",
    ...files,
  });

const list = (project, loader = '') => project.node([cliBin, 'list'], { FACTORY_TS_LOADER: loader });
const mocha = (project, loader = '', ...args) =>
  project.mocha([...args, '--require', 'mikro-factory/mocha', 'a.test.js'], { FACTORY_TS_LOADER: loader });

async function fails(running) {
  const { code, output } = await running;
  expect(code, output).not.to.equal(0);
  return output;
}

describe('TypeScript loaders', () => {
  const PLACES = {
    'mikro-orm.config.ts': { 'mikro-orm.config.ts': config("['./src/note.js']", ALIASED) },
    'mikro-factory.config.ts': { 'mikro-factory.config.ts': `${ALIASED} export default {};` },
    'src/typed.ts': { 'mikro-orm.config.js': config("['./src/typed.ts']"), 'src/typed.ts': entity(ALIASED) },
    'factories/note.ts': { 'factories/note.ts': ALIASED },
  };
  for (const [file, files] of Object.entries(PLACES)) {
    it(`names Node.js's type stripping where it fails on ${file}, and takes another loader`, async () => {
      const project = projectWith(files);
      const [output] = await Promise.all([fails(list(project, 'node')), succeeds(list(project, 'tsx'))]);
      expect(output).to.include(`[INVALID_INPUT]: ${file} could not be loaded`).and.include(STRIPPING);
      expect(output).to.match(HOW_TO_CHOOSE);
    });
  }

  it('names the loader that it found, under mocha, and takes another from package.json', async () => {
    // With decorator metadata, swc keeps the import of a type that a decorated property has.
    const project = projectWith({
      'tsconfig.json': tsconfig({ experimentalDecorators: true, emitDecoratorMetadata: true }),
      'src/shape.ts': 'export interface Shape { sides: number }',
      'factories/tile.ts': `import { Shape } from '../src/shape.js';
        const marked = (..._: unknown[]) => {};
        export class Tile { @marked shape!: Shape }`,
    });
    const output = await fails(mocha(project));
    expect(output).to.include('loaded with @swc-node/register, the first loader found').and.match(HOW_TO_CHOOSE);
    project.write({ 'package.json': '{ "type": "module", "mikro-factory": { "tsLoader": "tsx" } }' });
    await succeeds(mocha(project));
  });

  it('says that tsx emits no metadata when an entity lacks it', async () => {
    const output = await fails(list(sampleProject(), 'tsx'));
    expect(output).to.include('loaded with tsx, as FACTORY_TS_LOADER says. It emits no decorator metadata.');
  });

  it('names a loader that was already running, and leaves it alone', async () => {
    const project = projectWith({ 'factories/note.ts': "import '@/missing.js';" });
    const output = await fails(mocha(project, '@swc-node/register', '--require', 'tsx'));
    expect(output).to.include('loaded with tsx, which was already running');
  });

  it('refuses a loader that is unknown or not installed', async () => {
    const project = projectWith(PLACES['factories/note.ts']);
    const [unknown, missing] = await Promise.all([fails(list(project, 'txs')), fails(list(project, 'ts-node'))]);
    expect(unknown)
      .to.match(/names the TypeScript loader .txs., which is not known/)
      .and.match(HOW_TO_CHOOSE);
    expect(missing).to.include('names the TypeScript loader ts-node, which is not installed');
  });

  it('registers a loader in a process that a test of Vitest or Jest has started', async () => {
    const project = projectWith(PLACES['factories/note.ts']);
    await succeeds(project.node([cliBin, 'list'], { VITEST: 'true', JEST_WORKER_ID: '1' }));
  });
});

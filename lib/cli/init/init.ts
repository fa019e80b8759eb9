import { existsSync, mkdirSync, writeFileSync } from 'node:fs';
import { dirname, posix } from 'node:path';
import { databaseName } from '../../database/location/location.js';
import { hasMigrations, migrationDirectories } from '../../database/schema/migration-files.js';
import { errors, FactoryError } from '../../errors.js';
import type { MikroORM } from '../../orm/base/core.js';
import type { EntityModel } from '../../orm/mapping/entity-model.js';
import { configCandidates } from '../../orm/start/config.js';
import { state } from '../../state.js';
import { snakeName } from '../../support/names.js';
import { ExportFinder } from '../code/exports.js';
import { fieldsOf } from '../code/fields.js';
import { quoted } from '../code/syntax.js';
import { chooseModels, isTyped, planFactory } from '../generate.js';
import { factoryDirectories, inProject, type CommonOptions } from '../session.js';
import { types } from '../types.js';
import { addSettings, ask, create, read, type Change } from './changes.js';
import {
  buildsSources,
  firstExisting,
  fromHere,
  isInstalled,
  packageManager,
  readManifest,
  specsOfProject,
  type Layout,
} from './layout.js';
import { importLine, RUNNERS, type RunnerName, type RunnerSetup } from './runners.js';
import { isForTests } from '../../database/location/guard.js';

interface InitOptions extends CommonOptions {
  readonly runner?: RunnerName;
  readonly dryRun?: boolean;
}

export async function init({ config, runner = findRunner(), dryRun }: InitOptions): Promise<void> {
  // The MikroORM config must name the database that it will name in the tests.
  const { env } = process;
  env.NODE_ENV ??= 'test';
  const changes: Change[] = [];
  let declaration: string | undefined;
  await inProject({ config }, orms => {
    const finder = new ExportFinder();
    const layout = layoutOf(orms, finder);
    const model = simplestModel();
    const factory = planFactory(model, { directory: layout.factories, typed: layout.typed }, finder, {});
    if (!factory.conflict) changes.push({ file: fromHere(factory.path), text: factory.text });
    if (!factory.conflict && factory.notes.length > 0) changes.push(...ask(`Complete ${factory.path}:`, factory.notes));
    if (layout.typed) declaration = `${layout.factories}/factories.d.ts`;
    changes.push(...optionsFile(layout, orms.some(hasMigrations)));
    const isHidden = config !== undefined && fromHere(config) !== configThatTestsFind();
    if (isHidden)
      changes.push(
        ...ask('Let the tests find your MikroORM config, with this in package.json:', [
          `"mikro-orm": { "configPaths": [${JSON.stringify(fromHere(config))}] }`,
        ]),
      );
    const unsafe = state.options.allowReset ? undefined : orms.find(orm => !namesTestDatabase(orm));
    if (unsafe) changes.push(...askForTestDatabase(unsafe));
    // Until then, the tests would run on a database that is not known to be theirs.
    if (unsafe || isHidden)
      return void changes.push(...ask(`Run \`mikro-factory init\` again. It has not set up ${runner} yet.`, []));
    const setup = RUNNERS[runner](layout);
    changes.push(...setup.changes, ...exampleSpec(layout, setup, model));
    changes.push(...commands(layout, setup, changes));
  }).catch(suggestLoader);

  const files = new Map(changes.flatMap(change => ('file' in change ? [[change.file, change.text] as const] : [])));
  for (const [file, text] of files) {
    const [planned, done] = existsSync(file) ? ['Would add to', 'Added to'] : ['Would write', 'Wrote'];
    if (!dryRun) {
      mkdirSync(dirname(file), { recursive: true });
      writeFileSync(file, text);
    }
    console.log(`${dryRun ? planned : done} ${file}`);
  }
  if (declaration && !existsSync(declaration)) {
    if (dryRun) console.log(`Would write ${declaration}`);
    else await types({ config, loaded: true });
  } else if (files.size === 0) console.log('There is nothing to write.');
  const steps = changes.flatMap(change => ('step' in change ? [change.step.replaceAll('\n', '\n   ')] : []));
  console.log(['', 'Next:', ...steps.map((step, index) => `${index + 1}. ${step}`)].join('\n'));
}

/** The runner of the `test` script, or else the one that is a dependency. */
function findRunner(): RunnerName {
  const { scripts, packages } = readManifest();
  const names = ['mocha', 'vitest', 'jest'] as const;
  const scripted = names.filter(name => new RegExp(`\\b${name}\\b`).test(scripts.test ?? ''));
  if (scripted.length === 0 && /\s--test\b/.test(scripts.test ?? '')) return 'node:test';
  const listed = scripted.length > 0 ? scripted : names.filter(name => packages.includes(name));
  // In a workspace, the runner may be a dependency of the root.
  const found = listed.length > 0 ? listed : names.filter(isInstalled);
  if (found.length > 1)
    throw errors.invalidInput(`This project has ${found.join(' and ')}.`, 'Choose one with `--runner`.');
  return found[0] ?? 'node:test';
}

function suggestLoader(error: unknown): never {
  if (!(error instanceof FactoryError) || !error.message.includes('The loader must be installed.')) throw error;
  const fix = `No TypeScript loader is installed. Run \`${packageManager().add} tsx\`, and then this command again.`;
  const message = `${error.message.split('\n')[0]}\n  ${fix}`;
  throw new FactoryError(error.code, message, { cause: error });
}

function configThatTestsFind(): string | undefined {
  const found = process.env.MIKRO_ORM_CLI_CONFIG ?? firstExisting(configCandidates());
  return found && fromHere(found);
}

function layoutOf(orms: readonly MikroORM[], finder: ExportFinder): Layout {
  const typed = isTyped(finder);
  const usual = buildsSources() && existsSync('test') ? 'test/factories' : 'factories';
  const factories = fromHere(firstExisting(factoryDirectories()) ?? usual);
  const sources = [
    ...chooseModels([])
      .flatMap(model => finder.find(model)?.file ?? [])
      .map(file => dirname(file)),
    ...orms.flatMap(migrationDirectories).filter(path => existsSync(path)),
  ];
  const tops = [factories, ...sources].map(path => fromHere(path).replace(/\/.*/, ''));
  const watched = [...new Set(tops)].filter(top => !['', '..', 'dist', 'build'].includes(top));
  return { ...readManifest(), ...specsOfProject(), typed, extension: typed ? 'ts' : 'js', factories, watched };
}

/** The entity that is surest to be saved without help. */
function simplestModel(): EntityModel {
  const costs: Record<string, number | undefined> = { unknown: 100, association: 2, autofill: 1 };
  const costOf = (model: EntityModel): number => {
    const fields = fieldsOf(model, false);
    return fields.reduce((sum, { kind }) => sum + (costs[kind] ?? 0), fields.length === 0 ? 1 : 0);
  };
  const [model] = chooseModels([]).sort((a, b) => costOf(a) - costOf(b));
  if (model) return model;
  throw errors.invalidInput('The MikroORM config has no entity that a factory can make.', 'Add one to `entities`.');
}

/** Goes by the name alone, so that no server has to run. The tests ask the connection too. */
function namesTestDatabase({ em }: MikroORM): boolean {
  const inMemory = /^((file:)?:memory:|memory:\/\/)/.test(String(em.config.get('dbName')));
  return isForTests({ name: databaseName(em), inMemory });
}

function askForTestDatabase({ em }: MikroORM): Change[] {
  const name = databaseName(em);
  const forTests = quoted(name.replace(/(\.\w+)?$/, '_test$1'));
  return ask(
    `Your MikroORM config names the database "${name}", which does not have "test" as a word of its name.\n` +
      'Give the tests a database of their own there, or choose their `clientUrl` in the same way:',
    [`dbName: process.env.NODE_ENV === 'test' ? ${forTests} : ${quoted(name)},`],
  );
}

function optionsFile({ typed, esm }: Layout, migrates: boolean): Change[] {
  const schema = `schema: '${migrates ? 'migrations' : 'auto'}',`;
  const existing = firstExisting(['ts', 'mts', 'cts', 'js', 'mjs', 'cjs'].map(each => `mikro-factory.config.${each}`));
  if (existing)
    return migrates && !state.options.schema && !read(existing).includes('schema')
      ? ask(`To have your migrations build the test database, add this to ${existing}:`, [schema])
      : [];
  const body = [
    `  // The ${migrates ? 'migrations build' : 'entities give'} the tables of the test database.`,
    `  ${schema}`,
  ];
  if (typed && !buildsSources())
    return create('mikro-factory.config.ts', [
      "import type { RunnerOptions } from 'mikro-factory';",
      '',
      'export default {',
      ...body,
      '} satisfies RunnerOptions;',
    ]);
  return create(`mikro-factory.config.${esm ? 'mjs' : 'cjs'}`, [
    "/** @type {import('mikro-factory').RunnerOptions} */",
    esm ? 'export default {' : 'module.exports = {',
    ...body,
    '};',
  ]);
}

function exampleSpec(layout: Layout, { imports }: RunnerSetup, model: EntityModel): Change[] {
  const name = quoted(snakeName(model.name));
  const isModule = imports.some(line => line.startsWith('import '));
  return create(posix.join(layout.specs, `factories${layout.suffix}.${layout.extension}`), [
    ...imports,
    importLine({ ...layout, esm: layout.esm || isModule }, 'Factory', 'mikro-factory'),
    '',
    `describe(${quoted(model.name)}, () => {`,
    "  it('is saved by its factory', async () => {",
    `    const repository = Factory.repository(${name});`,
    '    const count = await repository.count();',
    '',
    `    await Factory.create(${name});`,
    '',
    '    await repository.assert.count(count + 1);',
    '  });',
    '});',
  ]);
}

/** Adds a `test` script if there is none, and says what to run. */
function commands(
  { scripts }: Layout,
  { packages, command, watch }: RunnerSetup,
  earlier: readonly Change[],
): Change[] {
  const { add, run, exec } = packageManager();
  const typedOut = (line: string): string => (line.startsWith('node ') ? line : `${exec} ${line}`);
  const lacksScript = !scripts.test || scripts.test.includes('no test specified');
  const script = lacksScript
    ? 'test'
    : Object.keys(scripts).find(name => scripts[name]?.replaceAll(' ./', ' ') === command);
  const manifest = earlier.flatMap(change => ('file' in change && change.file === 'package.json' ? change.text : []));
  const missing = packages.filter(name => !isInstalled(name));
  return [
    ...(lacksScript ? addSettings('package.json', 'scripts', { test: command }, manifest[0]) : []),
    ...(missing.length > 0 ? ask('Install what the tests need:', [`${add} ${missing.join(' ')}`]) : []),
    ...ask('Run the tests, once or after each edit:', [
      script ? `${run} ${script}` : typedOut(command),
      typedOut(watch),
    ]),
    ...ask('Write factories for the other entities:', [`${exec} mikro-factory generate`]),
  ];
}

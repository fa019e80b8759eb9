import { existsSync, mkdirSync, writeFileSync } from 'node:fs';
import { dirname, parse, posix } from 'node:path';
import { dialectOf } from '../../database/dialects/index.js';
import { isForTests } from '../../database/location/guard.js';
import { databaseName } from '../../database/location/location.js';
import { hasMigrations } from '../../database/schema/migration-files.js';
import { errors, FactoryError } from '../../errors.js';
import type { MikroORM } from '../../orm/base/core.js';
import type { EntityModel } from '../../orm/mapping/entity-model.js';
import { state } from '../../state.js';
import { snakeName } from '../../support/names.js';
import { fieldsOf } from '../code/fields.js';
import { importLine, quoted } from '../code/syntax.js';
import { chooseModels, destinationAt, planFactory } from '../generate.js';
import { defaultConfig, inProject, type CommonOptions } from '../session.js';
import { types } from '../types.js';
import { firstExisting, fromHere, isInstalled, layoutOf, named, packageManager, type Layout } from './layout.js';
import { Plan, read } from './plan.js';
import { findRunner, RUNNERS, suggestedLoader, type RunnerName, type RunnerSetup } from './runners.js';

interface InitOptions extends CommonOptions {
  readonly runner?: RunnerName;
  readonly dryRun?: boolean;
}

export async function init({ config, runner = findRunner(), dryRun }: InitOptions): Promise<void> {
  // The MikroORM config must name the database that it will name in the tests.
  const { env } = process;
  env.NODE_ENV ??= 'test';
  const plan = new Plan();
  let declaration: string | undefined;
  await inProject({ config }, orms => {
    const layout = layoutOf(orms);
    const model = simplestModel();
    const { path, text, conflict, notes } = planFactory(model, destinationAt(layout.factories), {});
    if (!conflict) plan.files.set(fromHere(path), text);
    if (!conflict && notes.length > 0) plan.ask(`Complete ${path}:`, ...notes);
    if (layout.typed) declaration = `${layout.factories}/factories.d.ts`;
    addOptions(plan, layout, orms.some(hasMigrations));
    const isHidden = config !== undefined && fromHere(config) !== fromHere(defaultConfig() ?? '.');
    if (isHidden) {
      const setting = `"mikro-orm": { "configPaths": [${JSON.stringify(fromHere(config))}] }`;
      plan.ask('Let the tests find your MikroORM config, with this in package.json:', setting);
    }
    const unsafe = state.options.allowReset ? undefined : orms.find(orm => !namesTestDatabase(orm));
    if (unsafe) askForTestDatabase(plan, unsafe);
    // Until then, the tests would run on a database that is not known to be theirs.
    if (unsafe || isHidden) return plan.ask(`Run \`mikro-factory init\` again. It has not set up ${runner} yet.`);
    for (const orm of orms) askToIgnoreCopies(plan, orm);
    const setup = RUNNERS[runner](plan, layout);
    addExampleSpec(plan, layout, setup, model);
    addCommands(plan, layout, setup);
  }).catch(suggestLoader);

  for (const [file, text] of plan.files) {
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
  } else if (plan.files.size === 0) console.log('There is nothing to write.');
  console.log('\nNext:');
  for (const [index, step] of plan.steps.entries()) console.log(`${index + 1}. ${step.replaceAll('\n', '\n   ')}`);
}

function suggestLoader(error: unknown): never {
  if (!(error instanceof FactoryError) || !error.message.includes('The loader must be installed.')) throw error;
  const install = `${packageManager().add} ${suggestedLoader()}`;
  const fix = `If the file is correct, it needs a TypeScript loader. Run \`${install}\`, and then this command again.`;
  // The last two lines advise on the file, and on the choice among installed loaders.
  const message = [...error.message.split('\n').slice(0, -2), `  ${fix}`].join('\n');
  throw new FactoryError(error.code, message, { cause: error });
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
  const inMemory = /^((file:)?:memory:|memory:\/\/)|[?&]mode=memory/.test(String(em.config.get('dbName')));
  return isForTests({ name: databaseName(em), inMemory });
}

function askForTestDatabase(plan: Plan, { em }: MikroORM): void {
  const name = databaseName(em);
  const forTests = quoted(name.replace(/(\.\w+)?$/, '_test$1'));
  plan.ask(
    `Your MikroORM config names the database "${name}", which does not have "test" as a word of its name.\n` +
      'Give the tests a database of their own there, or choose their `clientUrl` in the same way:',
    `dbName: process.env.NODE_ENV === 'test' ? ${forTests} : ${quoted(name)},`,
  );
}

function askToIgnoreCopies(plan: Plan, { em }: MikroORM): void {
  const address = dialectOf(em).location.files?.addressOf(String(em.config.get('dbName')));
  if (!address?.url.startsWith('file:')) return;
  const { name, ext, base } = parse(address.name);
  const pattern = ext ? `${name}*${ext}*` : `${base}*`;
  if (!read('.gitignore').includes(pattern))
    plan.ask('Keep the test database and its copies out of git, with this in .gitignore:', pattern);
}

function addOptions(plan: Plan, { typed, esm, buildsSources }: Layout, migrates: boolean): void {
  const schema = `schema: '${migrates ? 'migrations' : 'auto'}',`;
  const body = `{\n  // The ${migrates ? 'migrations build' : 'entities give'} the tables of the test database.\n  ${schema}\n}`;
  const existing = firstExisting(named('mikro-factory.config', 'ts mts cts js mjs cjs'));
  if (existing) {
    if (migrates && !state.options.schema && !read(existing).includes('schema'))
      plan.ask(`To have your migrations build the test database, add this to ${existing}:`, schema);
  } else if (typed && !buildsSources) {
    const imported = "import type { RunnerOptions } from 'mikro-factory';";
    plan.create('mikro-factory.config.ts', [imported, '', `export default ${body} satisfies RunnerOptions;`]);
  } else {
    plan.create(`mikro-factory.config.${esm ? 'mjs' : 'cjs'}`, [
      "/** @type {import('mikro-factory').RunnerOptions} */",
      `${esm ? 'export default' : 'module.exports ='} ${body};`,
    ]);
  }
}

function addExampleSpec(plan: Plan, layout: Layout, { imports }: RunnerSetup, model: EntityModel): void {
  const name = quoted(snakeName(model.name));
  const isModule = imports.some(line => line.startsWith('import '));
  plan.create(posix.join(layout.specs, `factories${layout.suffix}.${layout.extension}`), [
    ...imports,
    importLine({ ...layout, esm: layout.esm || isModule }, '{ Factory }', 'mikro-factory'),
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
function addCommands(plan: Plan, { scripts }: Layout, { packages, command, watch }: RunnerSetup): void {
  const { add, run, exec } = packageManager();
  const typedOut = (line: string): string => (line.startsWith('node ') ? line : `${exec} ${line}`);
  const lacksScript = !scripts.test || scripts.test.includes('no test specified');
  if (lacksScript) plan.addSettings('package.json', 'scripts', { test: command });
  const runsCommand = (name: string): boolean => scripts[name]?.replaceAll(' ./', ' ') === command;
  const script = lacksScript ? 'test' : Object.keys(scripts).find(runsCommand);
  const missing = packages.filter(name => !isInstalled(name));
  if (missing.length > 0) plan.ask('Install what the tests need:', `${add} ${missing.join(' ')}`);
  plan.ask('Run the tests, once or after each edit:', script ? `${run} ${script}` : typedOut(command), typedOut(watch));
  plan.ask('Write factories for the other entities:', `${exec} mikro-factory generate`);
}

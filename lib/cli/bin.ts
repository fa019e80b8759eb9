#!/usr/bin/env node
import { Command, InvalidArgumentError, Option } from 'commander';
import { FactoryError } from '../errors.js';
import { nearestManifest } from '../support/project.js';
import { messageOf } from '../support/values.js';
import { clean } from './clean.js';
import { generate } from './generate.js';
import { init } from './init/init.js';
import { RUNNERS } from './init/runners.js';
import { lint } from './lint.js';
import { list } from './list.js';
import { seed } from './seed.js';
import { types } from './types.js';

function wholeNumber(text: string): number {
  if (/^\d[\d_]*$/.test(text)) return Number(text.replaceAll('_', ''));
  throw new InvalidArgumentError('Give a whole number.');
}

const program = new Command('mikro-factory')
  .description('Test data factories for MikroORM')
  .version(String(nearestManifest(`${__dirname}/../..`).version))
  .showHelpAfterError('Add --help to see the usage.');

function command(usage: string, description: string): Command {
  return program
    .command(usage)
    .description(description)
    .option('-c, --config <file>', 'the MikroORM config (default: found as its own command does)');
}

command('init', 'set up the test runner, with a first factory and an example spec')
  .addOption(new Option('--runner <name>', "the test runner (default: the project's)").choices(Object.keys(RUNNERS)))
  .option('--dry-run', 'show the plan, and write nothing')
  .action(init);

command('generate [entities...]', 'write factory files from the metadata')
  .option('--decorators', 'write classes with decorators')
  .option('--all-fields', 'include optional properties')
  .option('--dir <directory>', 'where to write (default: the factories directory)')
  .option('--story <name>', 'write a story instead')
  .option('--force', 'overwrite files that exist')
  .action(generate);

command('types', 'write the declaration that types factory names')
  .option('--out <file>', 'where to write (default: factories.d.ts in the factories directory)')
  .option('--check', 'write nothing, and fail if the file is out of date')
  .option('--watch', 'write it again whenever a factory or entity changes')
  .action(types);

command('lint [factories...]', 'try every factory, or the named ones, and roll back')
  .option('--traits', 'try each trait too')
  .option('--strategy <name>', 'the strategy to try (default: create)')
  .action(lint);

command('list', 'list factories, traits and stories with their files').action(list);

command('seed [names...]', 'add rows to the database: those of a story or factory, or name=count for several')
  .option('--all', 'fill the table of every entity')
  .option('--count <n>', 'how many objects to make; with --all, of each entity (default there: 10)', wholeNumber)
  .option('--trait <names...>', 'traits to apply')
  .option('--file <path>', 'a JSON file of overrides')
  .option('--seed <n>', 'the seed of the random data', wholeNumber)
  .option('--bulk', 'insert plain rows in chunks, without entities')
  .action(seed);

command('clean', 'drop the databases that test runs keep for their workers').action(clean);

// MikroORM loads `entitiesTs` when any argument ends in `.ts`, as that of `--out` does, so it must see none.
program.parseAsync(process.argv.splice(2), { from: 'user' }).catch((error: unknown) => {
  const label = error instanceof FactoryError ? `error [${error.code}]` : 'error';
  console.error(process.env.DEBUG?.includes('mikro-factory') ? error : `${label}: ${messageOf(error)}`);
  process.exitCode = 1;
});

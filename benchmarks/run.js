// `npm run bench -- [--quick] [--growth] [--no-fields] [sqlite|postgresql]... [name]...`. With --quick, sizes are tiny and the figures mean nothing.
import { execFileSync } from 'node:child_process';
import { cpus } from 'node:os';
import { PostgreSqlDriver } from '@mikro-orm/postgresql';
import { SqliteDriver } from '@mikro-orm/sqlite';
import { startPostgres } from '../spec/support/postgres.js';
import * as graphs from './graphs.js';
import { ROUNDS } from './harness.js';
import { plainFunction, plainObject } from './plain.js';
import { populate } from './populate.js';
import { bulk, importing, typeChecking } from './processes.js';
import { vitest } from './vitest.js';

const SQLITE = { driver: SqliteDriver, dbName: ':memory:' };
const ALONE = {
  plainFunction,
  plainObject,
  build: () => graphs.withDatabase(SQLITE, graphs.build),
  bulk,
  importing,
  typeChecking,
  vitest,
};
const PER_DATABASE = ['createList', 'create', 'sharedParent', 'insertList', 'suite', 'application', 'populate'];

const args = process.argv.slice(2);
const chosen = all => (all.some(name => args.includes(name)) ? all.filter(name => args.includes(name)) : all);
const names = chosen([...Object.keys(ALONE), ...PER_DATABASE]);

if (process.env.BENCH_CASE) {
  const { name, database, url } = JSON.parse(process.env.BENCH_CASE);
  const options = url ? { driver: PostgreSqlDriver, clientUrl: url, dbName: 'bench_test' } : SQLITE;
  if (name in ALONE) await ALONE[name]();
  else if (name === 'populate') await populate(options, database);
  else await graphs.withDatabase(options, orm => graphs[name](orm, database));
} else {
  console.log(
    `Node.js ${process.versions.node}, ${cpus().length} x ${cpus()[0].model}. Median (range) of ${ROUNDS} rounds, and the median ratio to the first row.`,
  );
  // A process per case, so that none inherits another's garbage or compiled code.
  const run = each =>
    execFileSync(process.execPath, ['--expose-gc', process.argv[1], ...args], {
      stdio: 'inherit',
      env: { ...process.env, BENCH_CASE: JSON.stringify(each) },
    });
  for (const name of names.filter(each => each in ALONE)) run({ name });

  const onDatabases = names.filter(name => PER_DATABASE.includes(name));
  for (const database of onDatabases.length > 0 ? chosen(['sqlite', 'postgresql']) : []) {
    const server = database === 'postgresql' ? await startPostgres() : undefined;
    try {
      for (const name of onDatabases) run({ name, database: server ? 'PostgreSQL' : 'SQLite', url: server?.url });
    } finally {
      await server?.stop();
    }
  }
}

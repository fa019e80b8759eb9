import { existsSync, readdirSync, rmSync } from 'node:fs';
import { dirname } from 'node:path';
import { MikroORM } from '@mikro-orm/core';
import { useFactories } from 'mikro-factory/jest';
import { connection, database, version } from './database.js';

const NO_ENTITIES = { entities: [], discovery: { warnWhenNoEntities: false } };

/** Starts a run as a test runner would, does `work` in it, and ends it. */
export async function inRun(options, work = () => undefined) {
  const hooks = {};
  const names = ['beforeAll', 'afterAll', 'beforeEach', 'afterEach'];
  const originals = Object.fromEntries(names.map(name => [name, globalThis[name]]));
  for (const name of names) globalThis[name] = hook => (hooks[name] ??= hook);
  try {
    useFactories({ factories: false, ...options });
  } finally {
    Object.assign(globalThis, originals);
  }
  await hooks.beforeAll();
  try {
    return await work();
  } finally {
    await hooks.afterAll();
  }
}

/** The same as `inRun`, in the worker with this id. */
export async function inWorker(id, options, work) {
  process.env.JEST_WORKER_ID = String(id);
  try {
    return await inRun(options, work);
  } finally {
    delete process.env.JEST_WORKER_ID;
  }
}

async function execute(options, statements) {
  const orm = await MikroORM.init({ ...options, ...NO_ENTITIES });
  try {
    let rows;
    for (const sql of statements) rows = await orm.em.getConnection().execute(sql);
    return rows;
  } finally {
    await orm.close(true);
  }
}

function onServer(...statements) {
  return execute(connection(database === 'postgresql' ? 'postgres' : 'mysql'), statements);
}

/** A database that outlasts runs. It does not exist until something creates it. */
export class LastingDatabase {
  constructor(name) {
    this.name = name;
    this.options = connection(name, { lasting: true });
  }

  /** Creates the database if need be, and gives the rows of the last statement. */
  execute(...statements) {
    return execute(this.options, statements.length > 0 ? statements : ['select 1']);
  }

  /** An ORM as an application starts it, before anything has connected. */
  start(entities, options = {}) {
    return MikroORM.init({ ...this.options, entities, ...(version === 6 && { connect: false }), ...options });
  }

  run(entities, work, options) {
    return inRun({ orm: () => this.start(entities, options) }, work);
  }

  async columns(table) {
    const current = database === 'postgresql' ? 'current_schema()' : 'database()';
    const rows = await this.execute(
      database === 'sqlite'
        ? `select name from pragma_table_info('${table}')`
        : `select column_name as name from information_schema.columns where table_name = '${table}' and table_schema = ${current}`,
    );
    return rows.map(row => row.name).sort();
  }

  async exists() {
    if (database === 'sqlite') return existsSync(this.options.dbName);
    const listing =
      database === 'postgresql' ? 'pg_database where datname' : 'information_schema.schemata where schema_name';
    return (await onServer(`select 1 from ${listing} = '${this.name}'`)).length > 0;
  }

  /** The names of the databases that begin with this one's, such as the copies of workers. */
  async copies() {
    const listing = database === 'mariadb' ? 'show databases' : 'select datname from pg_database';
    const all =
      database === 'sqlite'
        ? readdirSync(dirname(this.options.dbName)).flatMap(file => /^(.*)\.db$/.exec(file)?.[1] ?? [])
        : (await onServer(listing)).flatMap(Object.values);
    return all.filter(name => name.startsWith(`${this.name}_`)).sort();
  }

  async dropWithCopies() {
    for (const name of [this.name, ...(await this.copies())]) await new LastingDatabase(name).drop();
  }

  async drop() {
    if (database === 'sqlite') rmSync(this.options.dbName, { force: true });
    else await onServer(`drop database if exists ${this.name}`);
  }
}

/** A database that is missing when each test of this group begins. */
export function lastingDatabase(name) {
  const lasting = new LastingDatabase(name);
  before(() => lasting.drop());
  afterEach(() => lasting.dropWithCopies());
  return lasting;
}

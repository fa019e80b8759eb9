import { existsSync, rmSync } from 'node:fs';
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

  async drop() {
    if (database === 'sqlite') rmSync(this.options.dbName, { force: true });
    else await onServer(`drop database if exists ${this.name}`);
  }
}

/** A database that is missing when each test of this group begins. */
export function lastingDatabase(name) {
  const lasting = new LastingDatabase(name);
  before(() => lasting.drop());
  afterEach(() => lasting.drop());
  return lasting;
}

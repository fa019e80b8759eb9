import { rmSync } from 'node:fs';
import { MikroORM } from '@mikro-orm/core';
import { Factory } from 'mikro-factory';
import { connection, database, version } from './database.js';

let current;

/** Runs `work` on a new database that has the entities' tables and nothing else. */
export async function inDatabase(entities, work, options = {}) {
  const config = connection('resets_test', { lasting: true });
  if (database === 'sqlite') rmSync(config.dbName, { force: true });
  else {
    const discovery = { warnWhenNoEntities: false };
    const server = await MikroORM.init({
      ...config,
      clientUrl: process.env.TEST_DATABASE_URL,
      entities: [],
      discovery,
    });
    for (const verb of ['drop database if exists', 'create database'])
      await server.em.getConnection().execute(`${verb} resets_test`);
    await server.close();
  }
  current = await MikroORM.init({ ...config, entities, ...options });
  try {
    if (!options.migrations) await current.schema[version === 6 ? 'createSchema' : 'create']();
    await work(current);
  } finally {
    await Factory.teardown().finally(() => current.close(true));
  }
}

/** Runs statements on that database, and gives the rows of the last. */
export async function sql(...statements) {
  let rows;
  for (const statement of statements) rows = await current.em.getConnection().execute(statement);
  return rows;
}

/** For each table, its rows as sorted texts. */
export async function contents(...tables) {
  const all = [];
  for (const table of tables)
    all.push((await sql(`select * from ${table}`)).map(row => Object.values(row).join()).sort());
  return all;
}

export function column(name) {
  const mark = database === 'mariadb' ? '`' : '"';
  return mark + name.replaceAll(mark, mark + mark) + mark;
}

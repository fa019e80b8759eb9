import { rmSync } from 'node:fs';
import { MikroORM } from '@mikro-orm/core';
import { Factory } from 'mikro-factory';
import { connection, database } from './database.js';
import { entity } from './schemas.js';

export const pick = choices => choices[database] ?? choices.other;

const KEY = pick({
  sqlite: 'integer primary key autoincrement',
  postgresql: 'serial primary key',
  mariadb: 'integer primary key auto_increment',
});
const TABLES = [
  `create table item (id ${KEY}, name varchar(50) not null unique, amount integer not null default 0 check (amount >= 0))`,
  'create table log (line varchar(50))',
  "insert into item (name) values ('precious')",
];
const CATALOG = pick({
  sqlite: 'select sql from sqlite_master order by name',
  postgresql: `select table_name || '.' || column_name from information_schema.columns where table_schema = 'public' order by 1`,
  mariadb: `select concat(table_name, '.', column_name) from information_schema.columns where table_schema = database() order by 1`,
});

/** A development database with two tables, in which the same work can run with and without isolation. */
export class Ledger {
  constructor(statements = [], options = {}) {
    this.statements = [...TABLES, ...statements];
    this.options = options;
  }

  async start() {
    const { dbName, ...server } = connection('ledger_dev', { lasting: true });
    const entities = [entity('Item', { name: { type: 'string' } })];
    const scripts = database === 'mariadb' ? { multipleStatements: true } : {};
    const start = options => MikroORM.init({ ...server, ...(dbName && { dbName }), entities, ...scripts, ...options });
    if (database === 'sqlite') rmSync(dbName, { force: true });
    else {
      const admin = await start({ dbName: pick({ postgresql: 'postgres', mariadb: 'mysql' }) });
      await admin.em
        .getConnection()
        .execute(`drop database if exists ledger_dev${pick({ postgresql: ' with (force)', other: '' })}`);
      await admin.em.getConnection().execute('create database ledger_dev');
      await admin.close(true);
    }
    this.orm = await start(this.options);
    for (const sql of this.statements) await this.run(sql);
    return this;
  }

  run = sql => this.orm.em.getConnection().execute(sql);
  fork = () => this.orm.em.fork();

  async rows() {
    const rows = await this.run('select name, amount from item union all select line, -1 from log order by 1, 2');
    return rows.map(({ name, amount }) => (Number(amount) < 0 ? `log ${name}` : `${name} ${amount}`));
  }

  async state() {
    return { rows: await this.rows(), catalog: (await this.run(CATALOG)).map(row => Object.values(row)[0]) };
  }

  /** What `work` gives and leaves, without isolation. */
  async plainly(work) {
    const result = await work(this).catch(reasonOf);
    return { result, rows: await this.rows() };
  }

  /** The same inside a test, or else the error that fails that test. */
  async isolated(work) {
    await Factory.setup({ orm: this.orm, factories: false });
    try {
      await Factory.beginTest('isolated');
      const outcome = await this.plainly(work).catch(error => ({ error }));
      return await Factory.endTest().then(
        () => outcome,
        refusal => ({ refusal }),
      );
    } finally {
      await Factory.teardown();
    }
  }

  stop() {
    return this.orm.close(true);
  }
}

/** What an application can tell an error by. Any other error is a fault of the spec. */
export function reasonOf(error) {
  if (!error.code && !/abort|timeout/.test(error.message)) throw error;
  return `failed: ${error.code ?? error.message}`;
}

export async function withLedger(statements, options, work) {
  const ledger = await new Ledger(statements, options).start();
  try {
    await work(ledger);
  } finally {
    await ledger.stop();
  }
}

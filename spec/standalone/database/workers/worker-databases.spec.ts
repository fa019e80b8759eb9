import { spawn } from 'node:child_process';
import { randomBytes } from 'node:crypto';
import { once } from 'node:events';
import { existsSync, readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { basename, dirname, join } from 'node:path';
import { MikroORM } from '@mikro-orm/core';
import { expect } from 'chai';
import { Factory } from 'mikro-factory';
import { OBJECTS, QUESTIONS } from '../../../support/copied-objects.js';
import { connection, database, startOrm, version } from '../../../support/database.js';
import { fails, rejection } from '../../../support/helpers.js';
import { runByHand } from '../../../support/run-by-hand.js';
import { entity } from '../../../support/schemas.js';

const note = options => entity('Note', { text: { type: 'string' } }, options);
const optionsOf = name => connection(name, { lasting: true });
const directory = () => dirname(optionsOf('any').dbName);
const sql = (orm, statement, type = 'write') => orm.em.getConnection(type).execute(statement);
const WHERE = {
  sqlite: 'select file as name from pragma_database_list',
  postgresql: 'select current_database() as name',
  mariadb: 'select database() as name',
};
const whereIs = async (orm, type) => basename((await sql(orm, WHERE[database], type))[0].name, '.db');

describe("a worker's database", () => {
  let name, id, stops;

  async function using(dbName, work) {
    const orm = await MikroORM.init({ ...optionsOf(dbName), entities: [note()] });
    return work(orm).finally(() => orm.close(true));
  }

  const onServer = statement => using(database === 'mariadb' ? 'mysql' : 'postgres', orm => sql(orm, statement));

  /** The databases or files that this test has made. */
  async function existing() {
    const listing = database === 'mariadb' ? 'show databases' : 'select datname from pg_database';
    const all = database === 'sqlite' ? readdirSync(directory()) : (await onServer(listing)).flatMap(Object.values);
    return all.filter(each => each.includes(id));
  }

  /** Makes a database as a user would, and stays connected to it. */
  async function make(dbName, statements = []) {
    const orm = await startOrm(dbName, { entities: [note()], pool: { min: 1, max: 1 } }, { lasting: true });
    stops.push(() => orm.close(true));
    for (const statement of statements) await sql(orm, statement);
    return orm;
  }

  async function start(ormOptions = {}, databaseSuffix = 'a') {
    const shell = runByHand({
      factories: false,
      databaseSuffix,
      isolation: 'none',
      orm: () => MikroORM.init({ ...optionsOf(name), entities: [note()], ...ormOptions }),
    });
    stops.push(shell.afterAll);
    await shell.beforeAll();
    return shell.afterAll;
  }

  beforeEach(() => {
    id = randomBytes(4).toString('hex');
    [name, stops] = [`copy_${id}_test`, []];
  });

  afterEach(async () => {
    for (const stop of stops.reverse()) await stop();
    for (const each of await existing())
      if (database === 'sqlite') rmSync(join(directory(), each));
      else await onServer(`drop database ${database === 'mariadb' ? each : `"${each}"`}`);
  });

  async function answers(orm) {
    const all = [];
    for (const question of QUESTIONS[database]) all.push([...(await sql(orm, question))]);
    return all;
  }

  for (const visited of [false, true]) {
    it(`is a true copy, with ${visited ? 'someone' : 'nobody'} connected to the configured one`, async () => {
      const visitor = await make(name, OBJECTS[database](name));
      const before = await using(name, answers);
      if (!visited) await visitor.close(true);
      const stop = await start();
      expect(await whereIs(Factory.orm)).to.equal(`${name}_a`);
      expect(await answers(Factory.orm)).to.eql(before);

      // The same write has the same effects in both, and in neither reaches the other.
      const write = orm => sql(orm, "insert into note (text) values ('new')").then(() => answers(orm));
      const inCopy = await write(Factory.orm);
      expect(inCopy).not.to.eql(before);
      await rejection(sql(Factory.orm, 'insert into log (n) values (-1)'));
      await stop();
      // During the run, every ORM of this process would go to the copy.
      expect(await using(name, answers)).to.eql(before);
      expect(await (visited && database !== 'postgresql' ? write(visitor) : using(name, write))).to.eql(inCopy);
      expect((await existing()).filter(each => each.includes('test_a'))).to.eql([]);
    });
  }

  it('takes another name when a database that is not a copy has its own', async () => {
    await (await make(`${name}_a`, ["insert into note (text) values ('mine')"])).close(true);
    const stop = await start();
    expect(await whereIs(Factory.orm)).to.equal(`${name}_a_2`);
    await stop();
    expect(await using(`${name}_a`, orm => sql(orm, 'select text from note'))).to.eql([{ text: 'mine' }]);
  });

  it('leaves the copy of a live run alone, and replaces that of a killed one', async () => {
    const { driver, dbName, clientUrl } = optionsOf(name);
    const program = `
      import { EntitySchema, MikroORM } from '@mikro-orm/${database}';
      import { Factory } from 'mikro-factory';
      import { runByHand } from '${new URL('../../../support/run-by-hand.js', import.meta.url)}';
      const properties = { id: { type: 'integer', primary: true }, text: { type: 'string' } };
      const entities = [new EntitySchema({ name: 'Note', properties })];
      const orm = () => MikroORM.init({ ...JSON.parse(process.env.WHERE), entities });
      await runByHand({ factories: false, databaseSuffix: 'a', isolation: 'none', orm }).beforeAll();
      await Factory.orm.em.getConnection().execute("insert into note (text) values ('other')");
      console.log('ready');
      process.stdin.resume();`;
    const env = { ...process.env, WHERE: JSON.stringify({ dbName, clientUrl }) };
    const other = spawn(process.execPath, ['--input-type=module', '-e', program], {
      env,
      stdio: ['pipe', 'pipe', 'inherit'],
    });
    const exited = once(other, 'exit');
    const kill = () => (other.kill('SIGKILL'), exited);
    stops.push(kill);
    await Promise.race([once(other.stdout, 'data'), exited]);

    const stop = await start({ driver });
    expect(await whereIs(Factory.orm)).to.equal(`${name}_a_2`);
    await stop();
    expect(await using(`${name}_a`, orm => sql(orm, 'select text from note'))).to.eql([{ text: 'other' }]);

    await kill();
    const stopAgain = await start();
    expect(await whereIs(Factory.orm)).to.equal(`${name}_a`);
    expect(await sql(Factory.orm, 'select text from note')).to.eql([]);
    await stopAgain();
    expect(await existing()).to.have.length(1);
  });

  it('has a name of its own however long the suffix is', async () => {
    const names = new Set();
    for (const letter of ['a', 'b']) {
      const stop = await start({}, `${'x'.repeat(120)}${letter}${'x'.repeat(120)}${id}`);
      names.add(await whereIs(Factory.orm));
      await stop();
    }
    expect(names.size).to.equal(2);
  });

  it('is shared by the ORMs that share the configured one', async () => {
    const orms = [];
    for (const each of [note(), entity('Tag')])
      orms.push(await MikroORM.init({ ...optionsOf(name), entities: [each] }));
    const run = runByHand({ factories: false, databaseSuffix: 'a', isolation: 'none', orm: () => orms });
    stops.push(run.afterAll);
    await run.beforeAll();
    for (const orm of orms) {
      expect(await whereIs(orm)).to.equal(`${name}_a`);
      expect(await sql(orm, 'select 1 from note, tag')).to.eql([]);
    }
  });

  it('is where replicas read', async () => {
    await start({ replicas: [{ name: 'replica' }] });
    expect(await whereIs(Factory.orm, 'read')).to.equal(`${name}_a`);
  });

  it('is refused when `driverOptions` name the database', async () => {
    await make(name);
    const { dbName } = optionsOf(name);
    const where = database === 'sqlite' ? { [version === 6 ? 'filename' : 'dbName']: dbName } : { database: name };
    const driverOptions = version === 6 ? { connection: where } : where;
    await fails(start({ driverOptions }), 'INVALID_INPUT', '`driverOptions` name the database');
    expect(await existing()).to.have.length(1);
  });

  if (database === 'sqlite') {
    it('leaves a file of its name that is no database', async () => {
      const file = optionsOf(`${name}_a`).dbName;
      writeFileSync(file, 'notes '.repeat(100));
      await (
        await start()
      )();
      expect(readFileSync(file, 'utf8')).to.equal('notes '.repeat(100));
    });

    it('is refused when a file is attached', async () => {
      const path = optionsOf(`${name}_extra`).dbName;
      const afterCreate = (client, done) => client.run(`attach '${path}' as extra`, done);
      const options = version === 6 ? { pool: { afterCreate } } : { attachDatabases: [{ name: 'extra', path }] };
      await fails(start(options), 'INVALID_INPUT', 'attached database "extra"');
      expect(existsSync(optionsOf(`${name}_a`).dbName)).to.equal(false);
    });
  } else {
    it('replaces a copy whose run was killed before it could mark it', async () => {
      const sign =
        database === 'mariadb' ? "comment 'A copy made by mikro-factory.'" : `connection limit ${0x6d664442}`;
      await onServer(`create database ${name}_a ${sign}`);
      await start();
      expect(await whereIs(Factory.orm)).to.equal(`${name}_a`);
    });
  }

  if (database === 'postgresql')
    it('names what cannot be copied while someone is connected, and copies it once they have left', async () => {
      const visitor = await make(name, [
        'create aggregate total(int) (sfunc = int4pl, stype = int)',
        "insert into note (text) values ('a'); create materialized view stale as select * from note; delete from note",
      ]);
      await fails(start(), 'INVALID_INPUT', 'aggregate public.total', 'public.stale', 'Close the other connection');
      expect(await existing()).to.eql([name]);
      await visitor.close(true);
      await start();
      expect(await sql(Factory.orm, 'select total(id) from stale')).to.eql([{ total: 1 }]);
    });

  if (database === 'mariadb') {
    it('is refused when an entity names a database', async () => {
      await make(name);
      await fails(start({ entities: [note({ schema: name })] }), 'INVALID_INPUT', `Note ("${name}")`);
    });

    it('is refused when a routine builds SQL that names the configured database', async () => {
      await make(name, [`create procedure wipe() execute immediate 'delete from ${name}.note'`]);
      await fails(start(), 'INVALID_INPUT', 'procedure wipe', 'names the database in a string');
      expect(await existing()).to.eql([name]);
    });
  }
});

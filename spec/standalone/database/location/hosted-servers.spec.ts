import { Migration, Migrator } from '@mikro-orm/migrations';
import { expect } from 'chai';
import { CompiledQuery } from 'kysely';
import { Factory } from 'mikro-factory';
import pg from 'pg';
import { database, version } from '../../../support/database.js';
import { fails } from '../../../support/helpers.js';
import { inRun, inWorker, LastingDatabase, lastingDatabase } from '../../../support/lasting-database.js';
import { noticesOf } from '../../../support/printed.js';
import { behindPooler, pgbouncer } from '../../../support/pooler.js';
import { freePort } from '../../../support/postgres.js';
import { entity } from '../../../support/schemas.js';

const sql = statement => Factory.orm.em.getConnection().execute(statement);
const createNote = async () => expect((await Factory.create('Note')).id).to.equal(1);
const urlWith = (url, parts) => Object.assign(new URL(url), parts).href;

/** Each connection runs `statement` as it is made. */
const hook = statement =>
  version === 6
    ? { pool: { afterCreate: (client, done) => client.query(statement, error => done(error, client)) } }
    : { onCreateConnection: connection => connection.executeQuery(CompiledQuery.raw(statement)) };

async function whileConnected(url, work) {
  const client = new pg.Client(url);
  await client.connect();
  return work(client).finally(() => client.end());
}

if (database !== 'sqlite')
  describe('a database server', () => {
    const db = lastingDatabase('hosted_test');
    const options = (orm = {}, others = {}) => ({ orm: () => db.start([entity('Note')], orm), ...others });

    it('is only said to be down if it cannot be reached', async () => {
      const down = urlWith(db.options.clientUrl, { port: await freePort() });
      await fails(inRun(options({ clientUrl: down })), 'INVALID_INPUT', 'Check that its server runs');
      const wrong = urlWith(db.options.clientUrl, { password: 'wrong' });
      const error = await fails(inRun(options({ clientUrl: wrong })), 'INVALID_INPUT', 'user and the password');
      expect(error.message).not.to.include('server runs');
    });

    if (database === 'mariadb')
      it("keeps the application's settings on the connection that built the schema", async () => {
        const { pool, ...others } = hook('set lock_wait_timeout = 77');
        await inRun(options({ ...others, pool: { ...pool, min: 1, max: 1 } }), async () =>
          expect(Number((await sql('select @@lock_wait_timeout as n'))[0].n)).to.equal(77),
        );
      });

    if (database !== 'postgresql') return;
    const server = new LastingDatabase('postgres');

    it("never runs the application's connection hook in the management database", async () => {
      await inWorker(1, options(hook('create schema if not exists audit')), createNote);
      expect(await server.execute("select 1 from pg_namespace where nspname = 'audit'")).to.eql([]);
    });

    it('ends a run whose test has terminated the other connections', async () => {
      const others = 'from pg_stat_activity where datname = current_database() and pid <> pg_backend_pid()';
      const terminate = async () =>
        expect(await sql(`select pg_terminate_backend(pid, 1000) ${others}`)).not.to.eql([]);
      await inWorker(1, options({ pool: { min: 0, max: 1 } }, { databasePerWorker: false }), terminate);
    });

    it('runs without copies on a `connectionString`', async () => {
      await db.execute();
      const connectionString = db.options.clientUrl;
      const driverOptions = version === 6 ? { connection: { connectionString } } : { connectionString };
      await inWorker(1, options({ driverOptions }, { databasePerWorker: false }), createNote);
    });

    if (pgbouncer)
      it('refuses copies behind a pooler in transaction mode, runs without them, and leaves nothing set', async () => {
        await db.execute();
        await db.execute("alter database hosted_test set statement_timeout = '1min'");
        await behindPooler(db.options.clientUrl, async clientUrl => {
          await fails(inWorker(1, options({ clientUrl })), 'INVALID_INPUT', 'pooler in transaction mode');
          await inWorker(1, options({ clientUrl }, { databasePerWorker: false }), createNote);
          expect(await server.execute("select 1 from pg_locks where locktype = 'advisory'")).to.eql([]);
          // An open transaction keeps its server connection, so each client gets another.
          const settings =
            'begin; select name from pg_settings where source = $$session$$ and name <> $$application_name$$';
          const ask = count =>
            whileConnected(clientUrl, async client => [
              ...(await client.query(settings))[1].rows,
              ...(count > 1 ? await ask(count - 1) : []),
            ]);
          expect(await ask(4)).to.eql([]);
        });
      });

    describe('with an owner who is no superuser', () => {
      const clientUrl = urlWith(db.options.clientUrl, { username: 'hosted_owner', password: 'pw' });
      const own = rights =>
        server.execute(`alter role hosted_owner ${rights}`, 'create database hosted_test owner hosted_owner');
      before(() => server.execute("create role hosted_owner login password 'pw'"));
      after(() => server.execute('drop role hosted_owner'));

      it('names the privilege that a copy or a new database needs', async () => {
        await server.execute('alter role hosted_owner nocreatedb');
        await fails(inRun(options({ clientUrl })), 'INVALID_INPUT', 'alter role <user> createdb');
        await own('nocreatedb');
        await fails(inWorker(1, options({ clientUrl })), 'INVALID_INPUT', '`createdb`', 'databasePerWorker: false');
      });

      it('names the extension that a migration may not create', async () => {
        await own('nocreatedb');
        class Migration1 extends Migration {
          up() {
            this.addSql('create extension pg_buffercache');
          }
        }
        const migrations = { migrationsList: [{ name: 'Migration1', class: Migration1 }], silent: true };
        const run = inRun(options({ clientUrl, extensions: [Migrator], migrations }, { schema: 'migrations' }));
        await fails(run, 'INVALID_INPUT', 'pg_buffercache', 'Have an administrator');
      });

      it('needs the database `postgres` only for copies', async () => {
        await own('nocreatedb');
        await server.execute('revoke connect on database postgres from public');
        try {
          await fails(inWorker(1, options({ clientUrl })), 'INVALID_INPUT', '"postgres"', 'managementDbName');
          await inWorker(1, options({ clientUrl }, { databasePerWorker: false }), createNote);
        } finally {
          await server.execute('grant connect on database postgres to public');
        }
      });

      it("says that a copy lacks an administrator's setting, and has the others", async () => {
        await own('createdb');
        await db.execute(
          ...["app.secret = 'x'", "work_mem = '7MB'"].map(set => `alter database hosted_test set ${set}`),
        );
        const check = async () => expect(await sql('show work_mem')).to.eql([{ work_mem: '7MB' }]);
        expect(await noticesOf(() => inWorker(1, options({ clientUrl }), check))).to.include('its setting app.secret');
      });

      it("says that a copy lacks an administrator's extension while someone is connected, and does not keep it", async () => {
        await own('createdb');
        await db.execute('create extension pg_buffercache');
        const count = async () => (await sql("select 1 from pg_extension where extname = 'pg_buffercache'")).length;
        const run = async wanted => expect(await inWorker(1, options({ clientUrl }), count)).to.equal(wanted);
        expect(await whileConnected(clientUrl, () => noticesOf(() => run(0)))).to.include('extension pg_buffercache');
        await run(1);
      });
    });
  });

import { Migration, Migrator } from '@mikro-orm/migrations';
import { expect } from 'chai';
import { Factory } from 'mikro-factory';
import { database } from '../../../support/database.js';
import { inRun, inWorker, lastingDatabase } from '../../../support/lasting-database.js';
import { entity } from '../../../support/schemas.js';

if (database === 'postgresql')
  describe('migrations of an owner who is not a superuser', () => {
    const db = lastingDatabase('administered_test');
    class Initial extends Migration {
      up() {
        this.addSql('create table note (id serial primary key); create function answer() returns int return 42');
      }
    }

    it('run again without dropping what an administrator added', async () => {
      await db.execute(
        'drop role if exists plain_owner',
        "create role plain_owner login createdb password 'plain'",
        'alter database administered_test owner to plain_owner',
        'create extension pg_buffercache',
      );
      const clientUrl = Object.assign(new URL(db.options.clientUrl), {
        username: 'plain_owner',
        password: 'plain',
      }).href;
      const migrations = { migrationsList: [Initial], silent: true, snapshot: false };
      const orm = () => db.start([entity('Note')], { clientUrl, extensions: [Migrator], migrations });
      await inRun({ orm, isolation: 'migrate' });
      await db.execute(
        'create extension pageinspect',
        'create cast (point as date) with inout',
        'create function theirs() returns int return 1',
      );
      const kept = () =>
        Factory.em.execute("select answer(), theirs(), count(*)::int from pg_extension where extname <> 'plpgsql'");
      for (const run of [inRun, (...args) => inWorker(1, ...args)])
        expect(await run({ orm, isolation: 'migrate' }, kept)).to.eql([{ answer: 42, theirs: 1, count: 2 }]);
    });
  });

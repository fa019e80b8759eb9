import { existsSync, rmSync } from 'node:fs';
import { Migration, Migrator } from '@mikro-orm/migrations';
import { expect } from 'chai';
import { defineStory, Factory } from 'mikro-factory';
import { database } from '../../../support/database.js';
import { contents, inDatabase, sql } from '../../../support/resets.js';
import { entity } from '../../../support/schemas.js';

const path = '.tmp/migrate-resets';
const NOTES = ['create table note (id int primary key)', 'insert into note values (1)'];

function migratedBy(statements, work, options = {}) {
  class Initial extends Migration {
    up() {
      for (const statement of [...NOTES, ...statements]) this.addSql(statement);
    }
  }
  const migrationsList = [{ name: 'Initial', class: Initial }];
  const migrations = {
    migrationsList,
    silent: true,
    path,
    snapshotName: 'snapshot',
    transactional: database !== 'mariadb',
  };
  return inDatabase([entity('Note')], work, { extensions: [Migrator], migrations, ...options });
}

describe("a reset by 'migrate'", () => {
  const byAdministrator = {
    sqlite: [],
    postgresql: [
      'create extension citext',
      'create schema given',
      "create function given.one() returns int language sql as 'select 1'",
    ],
    mariadb: ['create function one() returns int deterministic return 1'],
  }[database];
  const byMigration = {
    sqlite: ['create virtual table search using fts5(text)', 'create view every as select * from note'],
    postgresql: [
      'create extension pg_trgm',
      'create schema audit',
      "create collation plain (locale = 'C')",
      'create domain positive as int check (value > 0)',
      'create type span as range (subtype = float8)',
      'create text search configuration words (copy = english)',
      'create table audit.entry (id int generated always as identity, name citext, n positive default given.one()) partition by list (n)',
      "create function noted() returns event_trigger language plpgsql as 'begin end'",
      'create event trigger noted on ddl_command_end execute function noted()',
    ],
    mariadb: [
      'insert into note values (one() + 1)',
      'delete from note where id = 2',
      'create function two() returns int deterministic return 2',
      'create procedure idle() select 1',
      'create sequence counter',
      'create event nightly on schedule every 1 day disable do select 1',
    ],
  }[database];

  it('drops all that migrations make, spares what was there before them, and writes no snapshot file', () =>
    migratedBy(byMigration, async orm => {
      rmSync(path, { recursive: true, force: true });
      await sql(...byAdministrator);
      await Factory.setup({ orm, factories: false, isolation: 'migrate' });
      for (const title of ['one', 'two']) {
        await Factory.beginTest(title);
        expect(await contents('note')).to.eql([['1']]);
        await sql('insert into note values (2)', 'create table made_by_test (id int)');
      }
      expect(existsSync(`${path}/snapshot.json`)).to.equal(false);
    }));

  it('does not bring back a migrated row that shared data deleted', () =>
    migratedBy([], async orm => {
      const globalStories = [defineStory('no notes', () => sql('delete from note'))];
      await Factory.setup({ orm, factories: false, isolation: 'migrate', globalStories });
      for (const title of ['one', 'two']) await Factory.beginTest(title);
      expect(await contents('note')).to.eql([[]]);
    }));

  if (database === 'postgresql') {
    it('is not misled by a role or a search path that a test left on the connection', () =>
      migratedBy(['create schema tenant'], async orm => {
        await Factory.setup({ orm, factories: false, isolation: 'migrate' });
        await Factory.beginTest('one');
        await sql('insert into note values (2)', 'set search_path = tenant', 'set role pg_monitor');
        await Factory.beginTest('two');
        expect(await contents('public.note')).to.eql([['1']]);
      }));
  }
});

import { expect } from 'chai';
import { defineStory, Factory } from 'mikro-factory';
import { database, sqlOf } from '../../../support/database.js';
import { contents, inDatabase, sql } from '../../../support/resets.js';
import { entity } from '../../../support/schemas.js';

const nextTest = () => Factory.beginTest('next');

if (database === 'postgresql')
  describe("the catalog under 'delete'", () => {
    const withNotes = work =>
      inDatabase([entity('Note', { text: { type: 'string' } }), entity('Unused', {})], async orm => {
        await sql('create table plan (id int primary key)', 'create table perk (id int)');
        await sql('insert into plan values (1)', 'insert into perk values (1)');
        await Factory.setup({
          orm,
          factories: false,
          isolation: 'delete',
          globalStories: [defineStory('whole run', () => {})],
        });
        for (let round = 0; round < 2; round++) {
          await nextTest();
          await sql("insert into note (text) values ('new')");
        }
        await work(orm);
      });

    it('is not read again while it is unchanged, and a table that never had a row is not read at all', () =>
      withNotes(async orm => {
        const statements = (await sqlOf(orm, () => Factory.endTest())).join();
        expect(statements).to.include('delete from only "public"."note"');
        expect(statements).not.to.match(/format_type|contype = 'f'|from only "public"."unused"/);
      }));

    it('is read again after a new foreign key, table or name', () =>
      withNotes(async () => {
        await sql(
          'alter table perk add foreign key (id) references plan on delete cascade',
          'insert into plan values (2)',
        );
        await nextTest();
        expect(await contents('plan', 'perk')).to.eql([['1'], ['1']]);
        await sql('create schema early', 'create table early.extra as select 1 as id');
        await nextTest();
        expect(await contents('early.extra')).to.eql([[]]);
        await sql('alter schema early rename to late', 'insert into late.extra values (1)');
        await nextTest();
        expect(await contents('late.extra')).to.eql([[]]);
      }));
  });

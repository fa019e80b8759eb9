import { MikroORM } from '@mikro-orm/core';
import { expect } from 'chai';
import { Factory } from 'mikro-factory';
import { isolate, useFactories } from 'mikro-factory/mocha';
import { connection, database, rowCounts, startOrm } from '../../../support/database.js';
import { fails } from '../../../support/helpers.js';
import { contents, inDatabase, sql } from '../../../support/resets.js';
import { entity } from '../../../support/schemas.js';

/** Runs the statements in one test, and begins the next. */
async function afterTestWith(options, ...statements) {
  await Factory.setup({ factories: false, isolation: 'delete', ...options });
  await Factory.beginTest('one');
  await sql(...statements);
  await Factory.beginTest('two');
}

describe('the rows that a reset spares', () => {
  if (database === 'mariadb')
    it('are not lost when one is too large to be copied', () =>
      inDatabase([entity('Note')], async orm => {
        await sql(
          'create table upload (id int, bytes longblob)',
          "insert into upload values (1, repeat('a', @@max_allowed_packet div 2 + 1))",
        );
        const changed = afterTestWith({ orm }, 'update upload set id = 2');
        await fails(changed, 'CANNOT_ISOLATE', '"upload"', '`max_allowed_packet`');
        expect(await sql('select id from upload where bytes is not null')).to.eql([{ id: 1 }]);
      }));

  if (database !== 'sqlite') return;

  it('include those of a full-text index over another table, which is rebuilt instead', () =>
    inDatabase([entity('Note', { text: { type: 'string' } })], async orm => {
      await sql(
        "insert into note (text) values ('left over')",
        "create virtual table mirror using fts5(text, content='note', content_rowid='id')",
      );
      await afterTestWith({ orm }, "insert into note (text) values ('never indexed')");
      expect(await contents('note', "mirror('left OR never')")).to.eql([[], []]);
    }));

  it('include those of a kept table that another ORM maps too', () => {
    const Country = entity('Country');
    return inDatabase([Country], async orm => {
      const other = await MikroORM.init({
        ...connection('resets_test', { lasting: true }),
        entities: [entity('Nation', {}, { tableName: 'country' })],
        contextName: 'other',
      });
      try {
        await afterTestWith({ orm: [orm, other], keep: [Country] }, 'insert into country values (1)');
        expect(await contents('country')).to.eql([['1']]);
      } finally {
        await Factory.teardown().finally(() => other.close());
      }
    });
  });

  it('include those of a pivot table only if both of its entities are kept', () => {
    const [Language, Visitor] = [entity('Language'), entity('Visitor')];
    const Country = entity('Country', {
      languages: { kind: 'm:n', entity: () => Language },
      visitors: { kind: 'm:n', entity: () => Visitor },
    });
    return inDatabase([Country, Language, Visitor], async orm => {
      await afterTestWith(
        { orm, keep: [Country, Language] },
        ...['country', 'language', 'visitor'].map(table => `insert into ${table} values (1)`),
        ...['country_languages', 'country_visitors'].map(table => `insert into ${table} values (1, 1)`),
      );
      expect(await contents('country_languages', 'country_visitors')).to.eql([['1,1'], []]);
    });
  });

  it("include those that mapped tables start with under `schema: 'existing'`", () =>
    inDatabase([entity('Note')], async orm => {
      await sql('insert into note values (1)');
      await afterTestWith({ orm, schema: 'existing' }, 'update note set id = 2');
      expect(await contents('note')).to.eql([['1']]);
    }));

  describe('in a group with a mode of its own', () => {
    const Note = entity('Note');
    useFactories({
      factories: false,
      async orm() {
        const orm = await startOrm('spared_test', { entities: [Note] });
        await orm.em.fork().insert(Note, { id: 100 });
        return orm;
      },
    });
    isolate('delete');

    for (const which of ['first', 'second'])
      it(`include those that the group found, in its ${which} test`, async () => {
        expect(await rowCounts(Factory.orm)).to.eql({ note: 1 });
        await Factory.create(Note);
      });
  });
});

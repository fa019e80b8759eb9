import { raw } from '@mikro-orm/core';
import { expect } from 'chai';
import { Factory } from 'mikro-factory';
import { database } from '../../support/database.js';
import { fails } from '../../support/helpers.js';
import { entity, stored, withSchema } from '../../support/schemas.js';

const name = { type: 'string' };

describe('a class that declares no fields', () => {
  it('has its later changes flushed, and serializes as a loaded one does', () => {
    class Bare {}
    return withSchema([entity('Bare', { name }, { class: Bare })], async () => {
      const made = await Factory.create(Bare, { name: 'before' });
      made.name = 'after';
      await Factory.em.flush();
      expect((await stored(made)).toJSON())
        .to.eql({ id: made.id, name: 'after' })
        .and.eql(made.toJSON());
    });
  });
});

describe('a column default', () => {
  it('is on a built instance, and gives way to null', () => {
    const Order = entity('Order', { status: { ...name, default: 'pending', nullable: true } });
    return withSchema([Order], async () => {
      expect([Factory.build(Order).status, Factory.build(Order, { status: null }).status]).to.eql(['pending', null]);
    });
  });

  for (const strategy of ['createList', 'insertList'])
    it(`is stored and returned by ${strategy} for the rows that leave it out, beside those that do not`, () => {
      const Order = entity('Order', { code: { ...name, defaultRaw: "(lower('AUTO'))", nullable: true } });
      return withSchema([Order], async ({ em }) => {
        const given = [{ code: 'a' }, {}, {}, { code: null }, {}, { id: 50, code: 'b' }, { code: 'c' }];
        const expected = ['a', 'auto', 'auto', null, 'auto', 'b', 'c'];
        const made = await Factory[strategy](Order, given.length, f => given[f.index]);
        const rows = await em.fork().find(Order, {});
        // MariaDB's driver returns nothing but the keys of an insert.
        const isReturned = database !== 'mariadb' || strategy === 'createList';
        expect(made.map(order => order.code)).to.eql(isReturned ? expected : given.map(({ code }) => code));
        expect(made.map(({ id }) => rows.find(row => row.id === id).code)).to.eql(expected);
      });
    });
});

describe('a missing table', () => {
  it('is explained with what prepares a schema', () => {
    const Order = entity('Order');
    return withSchema([Order], async orm => {
      await orm.em.getConnection().execute(`drop table ${orm.em.getPlatform().quoteIdentifier('order')}`);
      await fails(Factory.create(Order), 'SAVE_FAILED', 'Create the schema first', 'allowReset');
    });
  });
});

for (const strategy of ['createList', 'insertList'])
  describe(`a value that is given to ${strategy}`, () => {
    it('is stored in a version column, from which updates count on', () => {
      const Page = entity('Page', { name, version: { type: 'integer', version: true } });
      return withSchema([Page], async ({ em }) => {
        await Factory[strategy](Page, 3, f => (f.index === 1 ? { version: 5 } : {}));
        const pages = await Factory.em.find(Page, {}, { orderBy: { id: 'asc' } });
        pages[1].name = 'edited';
        await Factory.em.flush();
        const found = await em.fork().find(Page, {}, { orderBy: { id: 'asc' } });
        expect(found.map(page => page.version)).to.eql([1, 6, 1]);
      });
    });

    it('may be raw SQL in a column whose type converts values', () => {
      const Page = entity('Page', { data: { type: 'json' } });
      return withSchema([Page], async ({ em }) => {
        await Factory[strategy](Page, 2, () => ({ data: raw(`'{"b":2}'`) }));
        expect((await em.fork().find(Page, {})).map(page => page.data)).to.eql([{ b: 2 }, { b: 2 }]);
      });
    });
  });

import { EntitySchema } from '@mikro-orm/core';
import { expect } from 'chai';
import { Factory } from 'mikro-factory';
import { entity, toOne, withSchema } from '../../support/schemas.js';

const select = sql => Factory.orm.em.getConnection().execute(sql);
const count = async from => Number((await select(`select count(*) as n from ${from}`))[0].n);
const id = () => ({ type: 'number', primary: true });

for (const bulk of [false, true]) {
  const populate = (wanted, options = {}) => Factory.populate(wanted, { bulk, ...options });

  describe(`populate${bulk ? ' in bulk' : ''}, on unusual schemas`, () => {
    it('counts the rows of a class that has an abstract class below it', () => {
      class Asset {}
      class Vehicle extends Asset {}
      class Insured extends Vehicle {}
      class Truck extends Insured {}
      const schemas = [
        { class: Asset, abstract: true, discriminatorColumn: 'kind', properties: { id: id() } },
        { class: Vehicle, extends: Asset, discriminatorValue: 'vehicle', properties: {} },
        { class: Insured, extends: Vehicle, abstract: true, properties: {} },
        { class: Truck, extends: Insured, discriminatorValue: 'truck', properties: {} },
      ].map(options => new EntitySchema(options as never));
      return withSchema(schemas, async () => {
        expect((await populate({}, { others: 3 })).rows).to.eql({ Truck: 3, Vehicle: 3 });
        expect(await count('asset')).to.equal(6);
      });
    });

    it('fills a pivot table that two relations share once', () => {
      const Spice = entity('Spice', { hot: { type: 'boolean' } });
      const spices = { kind: 'm:n', entity: () => Spice, pivotTable: 'seasoning' };
      const Dish = entity('Dish', { hotSpices: { ...spices, where: { hot: true } }, spices });
      return withSchema([Spice, Dish], async () => {
        const { rows } = await populate({ Dish: 10, Spice: 3 });
        expect(rows).to.eql({ Dish: 10, Spice: 3, 'Dish.spices': await count('seasoning') });
      });
    });

    for (const nullable of [false, true])
      it(`keeps ${nullable ? 'an optional' : 'a required'} foreign key to unique columns`, () => {
        const Farm = entity('Farm', {});
        const Barn = entity('Barn', { farm: toOne(() => Farm) }, { uniques: [{ properties: ['id', 'farm'] }] });
        const columns = { joinColumns: ['barn_id', 'farm_id'], referencedColumnNames: ['id', 'farm_id'] };
        const Cow = entity('Cow', { barn: { ...toOne(() => Barn), ...columns, nullable }, farm: toOne(() => Farm) });
        return withSchema([Farm, Barn, Cow], async () => {
          await populate({ Farm: 5, Barn: 8, Cow: 20 });
          await populate({ Cow: 10 });
          expect(await count('cow join barn on barn.id = barn_id where barn.farm_id = cow.farm_id')).to.be.above(10);
          expect(await count('cow join barn on barn.id = barn_id where barn.farm_id <> cow.farm_id')).to.equal(0);
        });
      });

    it('spreads times that have an initializer, and makes no row older than its parent', () => {
      class Folder {
        createdAt = new Date();
      }
      class Memo {
        createdAt = new Date();
        updatedAt = new Date();
        constructor(public title) {}
      }
      const time = () => ({ type: 'datetime' });
      const own = { title: { type: 'string' }, folder: toOne(() => Folder), updatedAt: time() };
      const schemas = [
        { class: Folder, properties: { id: id(), createdAt: time() } },
        { class: Memo, properties: { id: id(), createdAt: time(), ...own } },
      ].map(options => new EntitySchema(options as never));
      return withSchema(schemas, async () => {
        await populate({ Folder: 8, Memo: 20 });
        await populate({ Memo: 20 });
        expect(await count('(select distinct created_at from memo) as times')).to.be.above(30);
        expect(await count('memo where updated_at < created_at')).to.equal(0);
        expect(await count('memo join folder f on f.id = folder_id where memo.created_at < f.created_at')).to.equal(0);
      });
    });

    if (bulk)
      it('keeps the values of a unique column under a check taken from chunk to chunk', () => {
        const checks = [{ expression: 'place between 1 and 50000' }];
        const Seat = entity('Seat', { place: { type: 'integer', unique: true } }, { checks });
        return withSchema([Seat], async () => {
          await populate({ Seat: 2000 });
          expect(await count('seat')).to.equal(2000);
        });
      });
  });
}

import { EntitySchema } from '@mikro-orm/core';
import { expect } from 'chai';
import { Factory } from 'mikro-factory';
import { fails } from '../../support/helpers.js';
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

    describe('with a foreign key that leaves out the primary key', () => {
      const schemas = (options, columns = {}) => {
        const Country = entity('Country', { code: { type: 'string', unique: true } });
        const byCode = { joinColumns: ['country_code'], columnType: 'varchar(255)', referencedColumnNames: ['code'] };
        return [Country, entity('City', { ...columns, country: toOne(() => Country, { ...byCode, ...options }) })];
      };

      it('refuses a required one before it writes', () =>
        withSchema(schemas({}), async () => {
          const chunks = [];
          const call = populate({ Country: 2, City: 2 }, { onProgress: each => chunks.push(each) });
          await fails(call, 'INVALID_INPUT', 'City.country refers to code');
          expect(chunks).to.eql([]);
        }));

      it('leaves an optional one empty', () =>
        withSchema(schemas({ nullable: true }), async () => {
          await populate({ Country: 2, City: 9 });
          expect(await count('city where country_code is null')).to.equal(9);
        }));

      it('does not put the primary key into a plain property on its column', () =>
        withSchema(schemas({ persist: false }, { countryCode: { type: 'string' } }), async () => {
          await populate({ Country: 2, City: 4 });
          expect(await count("city where country_code not in ('1', '2')")).to.equal(4);
        }));
    });

    it('gives a constructor a parent whose key is a relation with a composite key', () => {
      const Car = entity('Car', { id: id(), year: id() });
      const car = { kind: '1:1', owner: true, primary: true, entity: () => Car };
      const Manual = new EntitySchema({ name: 'Manual', properties: { car } } as never);
      class Review {
        constructor(public manual) {}
      }
      const reviews = new EntitySchema({
        class: Review,
        properties: { id: id(), manual: toOne(() => Manual) },
      } as never);
      return withSchema([Car, Manual, reviews], async () => {
        await populate({ Car: 2, Manual: 2, Review: 3 });
        expect(await count('review join car on car.id = manual_car_id and car.year = manual_car_year')).to.equal(3);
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

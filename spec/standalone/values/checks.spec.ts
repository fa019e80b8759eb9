import { Faker, en } from '@faker-js/faker';
import * as core from '@mikro-orm/core';
import { expect } from 'chai';
import { IsInt, Min, validateSync } from 'class-validator';
import { Factory } from 'mikro-factory';
import { database } from '../../support/database.js';
import { factory, fails } from '../../support/helpers.js';
import { entity, expectEveryStrategy, id, stored, toOne, withSchema } from '../../support/schemas.js';

const int = { type: 'integer' };
const text = { type: 'string' };
const moment = { type: 'datetime' };
const checked = (name, properties, ...checks) =>
  entity(name, properties, {
    checks: checks.map((expression, i) => ({ name: `${name.toLowerCase()}_${i}`, expression })),
  });

describe('check constraints', () => {
  it('passes drawn checks, as the database judges', () => {
    const faker = new Faker({ locale: en, seed: 7 });
    const pick = items => faker.helpers.arrayElement(items);
    const upTo = max => faker.number.int({ min: 1, max });
    const quoted = name => pick([name, database === 'mariadb' ? `\`${name}\`` : `"${name}"`]);
    const day = offset => new Date(Date.UTC(2031, 0, offset)).toISOString().slice(0, 10);

    // Every condition holds for one hidden row, so each table has a solution.
    const drawTable = (_, i) => {
      const scale = pick([5, 200, 1e6]);
      const row = { a: upTo(scale) - upTo(scale), b: upTo(scale), c: upTo(scale) - 3, price: upTo(40_000) / 4 };
      const [length, start] = [upTo(30), upTo(300)];
      const number = () => pick(Object.keys(row));
      const sign = (x, y) => pick(x < y ? ['<', '<=', '<>'] : x > y ? ['>', '>=', '!='] : ['=', '<=', '>=']);
      const holding = () => {
        const [x, y] = [number(), number()];
        const near = row[x] + upTo(7) - 4;
        return pick([
          `${quoted(x)} ${sign(row[x], near)} ${near}`,
          `${near} ${sign(near, row[x])} ${x}`,
          `${quoted(x)} ${sign(row[x], row[y])} ${quoted(y)}`,
          `${x} between ${row[x] - upTo(3)} and ${row[x] + upTo(scale)}`,
          `${x} in (${row[x] + 9}, ${row[x]})`,
          `${x} not in (${row[x] + 1}, ${row[x] - 1})`,
          `not (${x} > ${row[x]})`,
          `${x} + ${y} <= ${row[x] + row[y] + upTo(scale)}`,
          `length(${quoted('title')}) ${pick(['=', '<=', '>='])} ${length}`,
          `status in ('it''s', 'Open') and status <> 'closed'`,
          `starts < ends and starts >= '${day(start)}'`,
          `ends between '${day(start)}' and '${day(start + upTo(5))}' or ends = '${day(start + 1)}'`,
        ]);
      };
      const check = () => pick([holding(), `(${holding()}) and (${holding()})`, `(a > 1 and a < 1) or (${holding()})`]);
      const columns = {
        ...{ a: int, b: { ...int, nullable: i % 2 === 0 }, c: i % 3 ? int : { ...int, default: 0 } },
        ...{ price: { type: 'decimal', precision: 10, scale: 2 }, title: text, status: text },
        ...{ starts: { type: 'date' }, ends: { type: 'date' } },
      };
      return checked(`Drawn${i}`, columns, ...Array.from({ length: 1 + upTo(4) }, check));
    };
    const tables = Array.from({ length: 25 }, drawTable);
    return withSchema(tables, async () => {
      for (const table of tables) expect(await Factory.createList(table, 8)).to.have.length(8);
    });
  });

  it('serves every strategy, and keeps to the values that were given', () => {
    const Stay = checked(
      'Stay',
      { low: int, mid: int, high: int, email: text, opens: { ...moment, onCreate: () => new Date() }, closes: moment },
      'low > 0 and low < mid and mid < high',
      'closes > opens',
      "email like '%@%' and email = lower(email)",
    );
    return withSchema([Stay], async () => {
      const stay = await expectEveryStrategy(Stay, { stay: 1 });
      expect(stay.email).to.match(/^\S+@\S+\.\w+$/);
      expect(+stay.opens).to.be.closeTo(Date.now(), 3_600_000);
      expect(await Factory.create(Stay, { high: 3 })).to.include({ low: 1, mid: 2 });
      expect(await Factory.create(Stay, { high: () => Promise.resolve(3) })).to.include({ low: 1, mid: 2 });
      await Factory.createList(Stay, 20, { mid: self => self.low + 5000 });
      await Factory.createList(Stay, 20, { closes: new Date('1999-01-01') });
      expect(Factory.build(Stay, { high: -1 }).high).to.equal(-1);
      expect(await Factory.create(Stay, { low: 0 }).catch(error => error.message)).to.match(/constraint/i);
    });
  });

  it('leaves optional columns alone unless a check needs them', () => {
    const Shop = entity('Shop');
    const Sale = checked(
      'Sale',
      {
        shop: toOne(() => Shop, { nullable: true, deleteRule: 'restrict', updateRule: 'restrict' }),
        note: { ...text, nullable: true },
        status: { enum: true, items: ['open', 'paid'], default: 'open' },
        paidAt: { ...moment, nullable: true },
        units: { ...int, default: 2 },
      },
      "(status = 'paid') = (paid_at is not null)",
      'shop_id is not null or note is not null',
      'units > 0',
    );
    return withSchema([Shop, Sale], async () => {
      const sale = await stored(await expectEveryStrategy(Sale, { sale: 1 }));
      expect(sale).to.include({ status: 'open', paidAt: null, units: 2 });
      expect((await Factory.create(Sale, { status: 'paid' })).paidAt).to.be.a('date');
      expect((await stored(await Factory.create(Sale, { shop: {} }))).note).to.equal(null);
      expect(Factory.stub(Sale).units).to.equal(2);
      expect(Factory.build(Sale, { note: self => `${self.units} units` }).note).to.equal('2 units');
    });
  });

  it('keeps unique columns unique', () => {
    const Seat = checked('Seat', { place: { ...int, unique: true } }, 'place between 1 and 20');
    const Size = checked('Size', { label: { ...text, unique: true } }, "label in ('s', 'm')");
    const Card = checked(
      'Card',
      { code: { ...text, unique: true }, debt: { ...int, unique: true }, cap: int },
      'length(code) = 3',
      'debt < 0 and debt > cap',
    );
    return withSchema([Seat, Size, Card], async () => {
      await Factory.createList(Seat, 20);
      await fails(Factory.create(Seat), 'UNIQUE_EXHAUSTED', 'Seat.place');
      await Factory.createList(Size, 2);
      await fails(Factory.create(Size), 'UNIQUE_EXHAUSTED', 'Size.label');
      expect(await Factory.createList(Card, 400)).to.have.length(400);
    });
  });

  it('reads casts and callbacks', () => {
    const checks = [
      columns => `${columns.tilt} < cast('-5' as decimal)`,
      database === 'postgresql'
        ? "((side)::text = ANY ((ARRAY['l'::character varying, 'r'::character varying])::text[]))"
        : "side in ('l', 'r')",
    ];
    const isSeven = 'createSchemaColumnMappingObject' in core.EntityMetadata.prototype;
    if (isSeven) checks.push(columns => core.quote`${columns.tilt} > -9`);
    const Crane = checked('Crane', { tilt: int, side: text }, ...checks);
    const expression = (first, second, name) => {
      const [columns, table] = isSeven ? [first, second] : [second, first];
      return core.quote`create unique index ${name} on ${table} (${columns.position})`;
    };
    const Berth = entity('Berth', { position: int }, { indexes: [{ name: 'berth_once', expression }] });
    return withSchema([Crane, Berth], async () => {
      expect(await Factory.createList(Crane, 10)).to.have.length(10);
      expect(await Factory.createList(Berth, 200)).to.have.length(200);
    });
  });

  it('takes no quoted name in an index for a keyword', () => {
    const quote = (name: string) => (database === 'mariadb' || database === 'mysql' ? `\`${name}\`` : `"${name}"`);
    const indexed = (name: string, expression: string) =>
      entity(name, { where: { type: 'boolean' } }, { indexes: [{ name: `${name}_where`, expression }] });
    const Lamp = indexed('Lamp', `create index ${quote('not-unique')} on lamp (${quote('where')})`);
    const Pole = indexed('Pole', `create unique index pole_where on pole (${quote('where')})`);
    return withSchema([Lamp, Pole], async () => {
      expect(await Factory.createList(Lamp, 3)).to.have.length(3);
      expect(await Factory.createList(Pole, 2)).to.have.length(2);
    });
  });

  it('solves sums, remainders and long texts', () => {
    const Mix = checked(
      'Mix',
      { a: int, b: int, c: int, pack: int, bio: { type: 'text' } },
      'a + b + c = 100 and a >= 0 and b >= 0 and c >= 0',
      'pack % 500 = 0 and pack > 0',
      'length(bio) > 300',
    );
    return withSchema([Mix], async () => {
      for (const mix of await Factory.createList(Mix, 20)) expect(mix.bio).to.include(' ');
    });
  });

  it('passes the validation rules of a column too', () => {
    class Lot {}
    Min(500)(Lot.prototype, 'size');
    IsInt()(Lot.prototype, 'spare');
    const properties = { id, size: int, cap: int, spare: { ...int, nullable: true } };
    const checks = [{ name: 'lot_fits', expression: 'size < cap and cap < 2000 and spare < 0' }];
    return withSchema([new core.EntitySchema({ class: Lot, properties, checks })], async () => {
      for (const lot of await Factory.createList(Lot, 20)) expect(validateSync(lot)).to.eql([]);
    });
  });

  it('names a check that it finds no value for', () => {
    const Gap = checked('Gap', { width: int }, 'width > 1 and width < 2');
    return withSchema([Gap], () =>
      fails(Factory.create(Gap), 'MISSING_ATTRIBUTE', 'Gap.width', 'width > 1', "define('gap', { width: ... })"),
    );
  });
});

describe('the generators option', () => {
  class Cents extends core.Type {
    convertToDatabaseValue = value => value.cents;
    convertToJSValue = value => (typeof value === 'object' ? value : { cents: Number(value) });
    getColumnType = () => 'integer';
  }
  const cents = ({ n }) => ({ cents: n });

  for (const [form, generators] of Object.entries({ name: { Cents: cents }, class: new Map([[Cents, cents]]) }))
    it(`fills every required column of a type, by its ${form}`, () => {
      const type = new Cents();
      const Bill = entity('Bill', { net: { type }, tax: { type, unique: true }, tip: { type, nullable: true } });
      const work = async () => {
        expect(await stored(await Factory.create(Bill))).to.deep.include({ net: { cents: 1 }, tip: null });
        await expectEveryStrategy(Bill, { bill: 1 });
        expect(factory({ net: { cents: 99 } }, { class: Bill }).build().net).to.eql({ cents: 99 });
      };
      return withSchema([Bill], work, { generators });
    });

  it('refuses what is not a function', () =>
    fails(Factory.setup({ factories: false, generators: { Cents: 5 } }), 'INVALID_INPUT', 'Cents', 'not a function'));
});

import { EntitySchema, Type, types } from '@mikro-orm/core';
import { expect } from 'chai';
import { Factory, omit } from 'mikro-factory';
import { database, rowCounts } from '../../support/database.js';
import { factory, fails } from '../../support/helpers.js';
import { entity, expectEveryStrategy, stored, toOne, withSchema } from '../../support/schemas.js';

describe('autofill', () => {
  const lacking = database === 'postgresql' ? 'mediumint' : 'interval';
  const builtIn = Object.keys(types).filter(name => !['enum', 'enumArray', lacking].includes(name));

  it('gives every built-in type a value that reads back the same', () => {
    const columns = Object.fromEntries(builtIn.map(name => [`${name}Value`, { type: types[name] }]));
    const Everything = entity('Everything', {
      ...columns,
      choice: { enum: true, items: ['a', 'b'] },
      level: { enum: true, items: [3, 4] },
      choices: { type: 'string[]', enum: true, array: true, items: ['a', 'b'] },
    });
    return withSchema([Everything], async () => {
      const made = await expectEveryStrategy(Everything, { everything: 1 });
      const read = await stored(made);
      for (const key of Object.keys(Everything.meta.properties).filter(name => name !== 'intervalValue')) {
        expect(made[key], key).to.exist.and.eql(key === 'doubleValue' ? Number(read[key]) : read[key]);
      }
    });
  });

  it('respects lengths and precision, from the column type too, and suits the name', () => {
    const Person = entity('Person', {
      email: { type: 'string' },
      homeUrl: { type: 'string' },
      firstName: { type: 'string' },
      age: { type: 'integer' },
      state: { type: 'string', columnType: 'varchar(2)' },
      shortEmail: { type: 'string', length: 5, unique: true },
      ratio: { type: 'decimal', precision: 3, scale: 3 },
      amount: { type: 'string', columnType: 'numeric(4,1)' },
    });
    return withSchema([Person], async () => {
      for (const person of await Factory.createList(Person, 30)) {
        expect(person.email).to.match(/^[^@\s]+@example\.\w+$/);
        expect(person.homeUrl).to.match(/^https:\/\//);
        expect(person.firstName).to.match(/^[A-Z]/);
        expect(person.age).to.be.within(18, 80);
        expect([person.state.length <= 2, person.shortEmail.length <= 5]).to.eql([true, true]);
        expect(`${person.ratio} ${person.amount}`).to.match(/^0\.\d{3} \d{1,3}\.\d$/);
      }
    });
  });

  it('leaves alone what is nullable, or has a default, an initializer or onCreate', () => {
    class Lazy {
      token = Math.random().toString();
    }
    const properties = {
      token: { type: 'string' },
      note: { type: 'string', nullable: true },
      rank: { type: 'integer', default: 7 },
      at: { type: 'datetime', defaultRaw: 'current_timestamp' },
      code: { type: 'string', onCreate: () => 'made' },
    };
    const schema = entity('Lazy', properties, { class: Lazy });
    return withSchema([schema], async () => {
      expect(Factory.attributesFor(Lazy)).to.eql({});
      for (const made of [
        Factory.stub(Lazy),
        await expectEveryStrategy(Lazy, { lazy: 1 }),
        await Factory.insert(Lazy),
      ]) {
        expect(made).to.include({ rank: 7, code: 'made' });
        expect(made.token).to.match(/^0\./);
      }
      expect(Factory.stub(Lazy).at).to.be.a('date');
    });
  });

  const manyRows = database === 'sqlite' ? 100_000 : 10_000;
  it(`keeps unique values unique over ${manyRows} rows`, () => {
    const Big = entity('Big', {
      email: { type: 'string', unique: true },
      code: { type: 'string', length: 4, unique: true },
      number: { type: 'integer', unique: true },
      day: { type: 'date', unique: true },
    });
    return withSchema([Big], async orm => {
      await Factory.insertList(Big, manyRows);
      expect(await rowCounts(orm)).to.eql({ big: manyRows });
    });
  });

  it('says when a unique column is too small', () => {
    const Tiny = entity('Tiny', { letter: { type: 'string', length: 1, unique: true } });
    return withSchema([Tiny], async () => {
      await Factory.createList(Tiny, 36);
      await fails(Factory.create(Tiny), 'UNIQUE_EXHAUSTED', 'Tiny.letter', '36');
    });
  });

  it('counts through the combinations of a composite constraint', () => {
    const Owner = entity('Owner');
    const Seat = entity(
      'Seat',
      { owner: toOne(() => Owner), side: { enum: true, items: ['l', 'm', 'r'] }, front: { type: 'boolean' } },
      { uniques: [{ properties: ['owner', 'side', 'front'] }] },
    );
    return withSchema([Owner, Seat], async () => {
      await Factory.createList(Seat, 10);
      await Factory.insertList(Seat, 10);
      const owner = await Factory.create(Owner);
      await Factory.createList(Seat, 6, { owner });
      await fails(Factory.create(Seat, { owner }), 'UNIQUE_EXHAUSTED');
    });
  });

  it('names what it cannot know, and shows the line to add', () => {
    class Cents extends Type {
      convertToDatabaseValue = value => value.cents;
      convertToJSValue = value => (typeof value === 'object' ? value : { cents: Number(value) });
      toJSON = value => `${value.cents}c`;
      getColumnType = () => 'integer';
    }
    const Offer = entity(
      'Offer',
      { price: { type: new Cents() }, stock: { type: 'integer' }, views: { type: 'bigint' } },
      { checks: [{ expression: 'sign(stock) < 0' }] },
    );
    return withSchema([Offer], async () => {
      await fails(
        Factory.create(Offer),
        'MISSING_ATTRIBUTE',
        'Offer.price',
        'custom type Cents',
        "define('offer', { price: ... })",
      );
      const offer = factory({ price: { cents: 5 } }, { class: Offer });
      await fails(offer.create(), 'MISSING_ATTRIBUTE', 'Offer.stock', 'sign(stock) < 0', 'Add `stock: ...`');
      expect((await stored(await expectEveryStrategy(offer.fill({ stock: -1 }), { offer: 1 }))).price).to.eql({
        cents: 5,
      });
      await Factory.repository(Offer).assert.count(5);
      expect(await offer.payloadFor({ stock: omit, views: 2n ** 60n })).to.eql({
        price: '5c',
        views: '1152921504606846976',
      });
    });
  });

  it('does not make an enum value a trait when two enums have it', () => {
    const Light = entity('Light', {
      now: { enum: true, items: ['red', 'green'] },
      next: { enum: true, items: ['red', 'amber'] },
    });
    return withSchema([Light], async () => {
      expect(Factory.build(Light, 'green', 'amber')).to.include({ now: 'green', next: 'amber' });
      await fails(() => Factory.build(Light, 'red'), 'UNKNOWN_TRAIT', 'now and next');
    });
  });

  it('saves 2,000 rows of 120 columns with pivot rows', () => {
    const Label = entity('Label');
    const columns = Object.fromEntries(
      Array.from({ length: 120 }, (_, i) => [`c${i}`, { type: i % 2 ? 'integer' : 'string', length: 20 }]),
    );
    const Wide = new EntitySchema({
      name: 'Wide',
      properties: { id: { type: 'integer', primary: true }, ...columns, labels: { kind: 'm:n', entity: () => Label } },
    });
    return withSchema([Wide, Label], async orm => {
      const wide = Factory.of(Wide).times(2000).with(1, 'labels');
      await wide.fill({ labels: await Factory.createList(Label, 2) }).create();
      await wide.insert();
      expect(await rowCounts(orm)).to.eql({ wide: 4000, label: 2002, wide_labels: 6000 });
    });
  });
});

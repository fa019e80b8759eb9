import { EntitySchema } from '@mikro-orm/core';
import { expect } from 'chai';
import { Factory } from 'mikro-factory';
import { database } from '../../support/database.js';
import { fails } from '../../support/helpers.js';
import { entity, expectEveryStrategy, stored, withSchema } from '../../support/schemas.js';

const name = { type: 'string' };

describe('an embeddable', () => {
  const embeddable = (type, properties, options = {}) =>
    new EntitySchema({ class: type, embeddable: true, properties, ...options });
  const embedded = (target, options = {}) => ({ kind: 'embedded', entity: target, ...options });

  it('merges overrides with its initializer and the definition, and reloads whole', () => {
    class Name {
      constructor(first, last) {
        Object.assign(this, { first, last });
      }
    }
    class Citizen {
      name = new Name('Jo', 'Doe');
    }
    const schemas = [
      embeddable(Name, { first: name, last: name, title: name }),
      entity('Citizen', { name: embedded(() => Name) }, { class: Citizen }),
    ];
    return withSchema(schemas, async () => {
      const titled = Factory.of(Citizen).fill({ name: () => ({ title: 'Dr' }) });
      const citizen = await expectEveryStrategy(titled.fill({ name: { first: 'Ada' } }), { citizen: 1 });
      for (const each of [citizen, await stored(citizen)])
        expect(each.name).to.be.instanceOf(Name).and.include({ first: 'Ada', last: 'Doe', title: 'Dr' });
      await Factory.repository(Citizen).assert.count(5, { name: { first: 'Ada', last: 'Doe', title: 'Dr' } });
      await fails(() => Factory.build(Citizen, { name: { frist: 'x' } }), 'UNKNOWN_ATTRIBUTE', 'citizen > name');
    });
  });

  it('gets the defaults of the database from `insertList`, beside one that is null', () => {
    class Size {}
    const Crate = entity('Crate', { size: embedded(() => Size, { nullable: true }) });
    const width = { type: 'integer', nullable: true, defaultRaw: '(1 + 1)' };
    return withSchema([embeddable(Size, { width }), Crate], async ({ em }) => {
      const rows = await Factory.insertList(Crate, 2, f => ({ size: f.index === 0 ? null : {} }));
      const found = await em.getConnection().execute('select size_width from crate order by id');
      expect(found.map(row => row.size_width)).to.eql([null, 2]);
      expect(rows.map(row => row.size?.width)).to.eql([undefined, database === 'mariadb' ? undefined : 2]);
    });
  });

  it('may be nested, in an array and polymorphic, while JSON is replaced', () => {
    class Point {}
    class Place {}
    class Pay {}
    class Card extends Pay {}
    class Cash extends Pay {}
    const schemas = [
      embeddable(Point, { lat: { type: 'integer' } }),
      embeddable(Place, { city: name, point: embedded(() => Point) }),
      embeddable(Pay, { kind: { type: 'string' } }, { abstract: true, discriminatorColumn: 'kind' }),
      embeddable(Card, { digits: name }, { extends: Pay, discriminatorValue: 'card' }),
      embeddable(Cash, { change: { type: 'integer' } }, { extends: Pay, discriminatorValue: 'cash' }),
    ];
    const Trip = entity('Trip', {
      from: embedded(() => Place),
      stops: embedded(() => Place, { array: true }),
      pay: embedded(() => [Card, Cash], { object: true }),
      data: { type: 'json' },
    });
    return withSchema([...schemas, Trip], async () => {
      expect((await expectEveryStrategy(Trip, { trip: 1 })).pay).to.be.instanceOf(Card);
      const builder = Factory.of(Trip)
        .fill({ data: { a: 1 } })
        .fromJson('{ "stops": [{ "point": { "lat": "5" } }], "pay": { "kind": "cash" }, "data": { "b": 2 } }');
      await expectEveryStrategy(builder, { trip: 1 });
      for (const trip of (await Factory.orm.em.fork().findAll(Trip, { orderBy: { id: 'asc' } })).slice(5)) {
        expect([trip.stops[0].point.constructor, trip.stops[0].point.lat, trip.pay.constructor, trip.data]).to.eql([
          Point,
          5,
          Cash,
          { b: 2 },
        ]);
      }
    });
  });
});

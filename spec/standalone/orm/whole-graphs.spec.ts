import { EntitySchema } from '@mikro-orm/core';
import { expect } from 'chai';
import { Factory } from 'mikro-factory';
import { entity, expectEveryStrategy, id, toMany, toOne, withSchema } from '../../support/schemas.js';

describe('create', () => {
  it('saves a chain of required parents whose last has an optional relation to the first', () => {
    const Parcel = entity('Parcel', { route: toOne(() => Route) });
    const Route = entity('Route', { depot: { kind: '1:1', owner: true, entity: () => Depot } });
    const Depot = entity('Depot', {
      route: { kind: '1:1', entity: () => Route, mappedBy: 'depot' },
      lastParcel: toOne(() => Parcel, { nullable: true }),
    });
    return withSchema([Parcel, Route, Depot], () => expectEveryStrategy(Parcel, { parcel: 1, route: 1, depot: 1 }));
  });

  it('saves a generated key inside nested composite keys', () => {
    const part = { type: 'string', length: 20, primary: true };
    const Tower = entity('Tower');
    const Floor = entity('Floor', { id: part, tower: toOne(() => Tower, { primary: true }) });
    const Flat = entity('Flat', { id: part, floor: toOne(() => Floor, { primary: true }) });
    const Lease = entity('Lease', { flat: toOne(() => Flat) });
    return withSchema([Tower, Floor, Flat, Lease], async () => {
      await Factory.createList(Lease, 2);
      await Factory.repository(Lease).assert.count(2);
    });
  });

  it('fills each collection that one relation maps, if the child is of its class', () => {
    class Item {}
    class Jar extends Item {}
    class Tin extends Item {}
    const Shelf = entity('Shelf', { items: toMany(() => Item, 'shelf'), jars: toMany(() => Jar, 'shelf') });
    const entities = [
      Shelf,
      new EntitySchema({
        class: Item,
        abstract: true,
        discriminatorColumn: 'sort',
        properties: { id, shelf: toOne(() => Shelf) },
      }),
      ...[Jar, Tin].map(type => new EntitySchema({ class: type, extends: Item, properties: {} })),
    ];
    const sizes = ({ items, jars }) => [items.length, jars.length];
    return withSchema(entities, async () => {
      const { shelf } = await Factory.create(Jar);
      expect(sizes(shelf)).to.eql([1, 1]);
      await Factory.create(Tin, { shelf });
      await Factory.create(Jar, { shelf });
      expect(sizes(shelf)).to.eql([3, 2]);
      expect(sizes(await Factory.of(Shelf).with(2, 'jars').create())).to.eql([2, 2]);
    });
  });

  it('takes a length of -1, which PostgreSQL has for a bare varchar, for no limit', () => {
    const Ferry = entity('Ferry', { email: { type: 'string', columnType: 'text', length: -1 } });
    return withSchema([Ferry], async () => expect((await Factory.create(Ferry)).email).to.match(/^\S+@example\.\w+$/));
  });
});

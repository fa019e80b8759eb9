import { EntitySchema } from '@mikro-orm/core';
import { expect } from 'chai';
import { associate, Factory } from 'mikro-factory';
import { version } from '../../support/database.js';
import { entity, expectEveryStrategy, id, stored, toMany, toOne, withSchema } from '../../support/schemas.js';

const name = { type: 'string' };

describe('inheritance', () => {
  class Animal {}
  class Cat extends Animal {}
  class Dog extends Animal {}
  const family = options => [
    new EntitySchema({ class: Animal, abstract: true, properties: { id, name }, ...options }),
    new EntitySchema({ class: Cat, extends: Animal, properties: { lives: { type: 'integer' } } }),
    new EntitySchema({ class: Dog, extends: Animal, properties: { breed: name } }),
  ];

  it('in a single table gives an abstract target a concrete class', () => {
    const Home = entity('Home', { pet: toOne(() => Animal) });
    return withSchema([...family({ discriminatorColumn: 'kind' }), Home], async () => {
      expect((await expectEveryStrategy(Home, { home: 1, animal: 1 })).pet).to.be.instanceOf(Cat);
      const dog = await expectEveryStrategy(Dog, { animal: 1 });
      expect(dog).not.to.have.property('lives');
      await Factory.repository(Dog).assert.count(5);
      expect((await Factory.create(Home, { pet: associate(Dog) })).pet).to.be.instanceOf(Dog);
    });
  });

  if (version >= 7) {
    it('with a table per type writes each table', () => {
      class Vehicle {}
      class Truck extends Vehicle {}
      const Garage = entity('Garage', { vehicle: toOne(() => Vehicle) });
      const schemas = [
        new EntitySchema({ class: Vehicle, abstract: true, inheritance: 'tpt', properties: { id, name } }),
        new EntitySchema({ class: Truck, extends: Vehicle, properties: { axles: { type: 'integer' } } }),
      ];
      return withSchema([...schemas, Garage], async () => {
        const { vehicle } = await expectEveryStrategy(Garage, { garage: 1, vehicle: 1, truck: 1 });
        expect(await stored(vehicle))
          .to.be.instanceOf(Truck)
          .and.include({ name: vehicle.name, axles: vehicle.axles });
      });
    });

    it('is not needed for a polymorphic relation', () => {
      const Photo = entity('Photo', { likes: toMany(() => Like, 'subject') });
      const Video = entity('Video', { likes: toMany(() => Like, 'subject') });
      const Like = entity('Like', { subject: toOne(() => [Photo, Video]) });
      return withSchema([Photo, Video, Like], async () => {
        await expectEveryStrategy(Like, { like: 1, photo: 1 });
        const like = await expectEveryStrategy(Factory.of(Like).fill({ subject: associate(Video) }), {
          like: 1,
          video: 1,
        });
        await expectEveryStrategy(Factory.of(Video).with(2, 'likes'), { like: 2, video: 1 });
        expect([(await stored(like)).subject.constructor.name, like.subject.likes[0]]).to.eql(['Video', like]);
      });
    });
  }
});

import { randomUUID } from 'node:crypto';
import { EntitySchema } from '@mikro-orm/core';
import { expect } from 'chai';
import { Factory } from 'mikro-factory';
import { database } from '../../support/database.js';
import { entity, expectEveryStrategy, id, stored, toMany, toOne, withSchema } from '../../support/schemas.js';

const name = { type: 'string' };
const keyed = (className, properties, options = {}) => new EntitySchema({ name: className, properties, ...options });

describe('keys', () => {
  const kinds = {
    'an integer': [id, key => expect(key).to.be.a('number')],
    'a bigint': [{ type: 'bigint', primary: true }, key => expect(key).to.be.a('bigint')],
    'a UUID': [{ type: 'uuid', primary: true }, key => expect(key).to.match(/^[\da-f-]{36}$/)],
    'a short string': [{ type: 'string', length: 3, primary: true }, key => expect(key).to.have.lengthOf(3)],
    'set by onCreate': [
      { type: 'uuid', primary: true, onCreate: () => randomUUID() },
      key => expect(key).to.have.lengthOf(36),
    ],
    ...(database === 'postgresql' && {
      'set by the database': [
        { type: 'uuid', primary: true, defaultRaw: 'gen_random_uuid()' },
        key => expect(key).to.have.lengthOf(36),
      ],
    }),
  };
  it('may be the only column of more rows than one statement takes', () =>
    withSchema([entity('Token')], async () => {
      expect(new Set((await Factory.insertList('Token', 1100)).map(row => row.id)).size).to.equal(1100);
    }));

  for (const [title, [key, check]] of Object.entries(kinds)) {
    it(`may be ${title}`, () => {
      const Parent = keyed('Parent', { key });
      const Child = entity('Child', { parent: toOne(() => Parent), others: { kind: 'm:n', entity: () => Parent } });
      return withSchema([Parent, Child], async () => {
        const { parent } = await expectEveryStrategy(Factory.of(Child).with(1, 'others'), {
          parent: 2,
          child: 1,
          child_others: 1,
        });
        [parent.key, Factory.stub(Parent).key, (await Factory.insert(Child)).parent].forEach(check);
        expect((await Factory.create(Child, { parent: parent.key })).parent).to.equal(parent);
      });
    });
  }

  it('may be set by onCreate on the inverse side of a one-to-one relation', () => {
    const Car = keyed('Car', {
      key: kinds['set by onCreate'][0],
      engine: { kind: '1:1', entity: () => Engine, mappedBy: 'car' },
    });
    const Engine = entity('Engine', { car: { kind: '1:1', entity: () => Car, owner: true, inversedBy: 'engine' } });
    return withSchema([Car, Engine], () => expectEveryStrategy(Engine, { car: 1, engine: 1 }));
  });

  it('may come from an initializer, which closures can read', () => {
    class Device {
      id = randomUUID();
    }
    const Log = entity('Log', { name, device: toOne(() => Device) });
    return withSchema([keyed('Device', { id: { type: 'uuid', primary: true } }, { class: Device }), Log], async () => {
      const log = await expectEveryStrategy(Factory.of(Log).fill({ name: self => self.device.id }), {
        device: 1,
        log: 1,
      });
      expect(log.name).to.equal(log.device.id);
    });
  });

  it('may be composite', () => {
    const Car = keyed('Car', { model: { type: 'string', primary: true }, year: { type: 'integer', primary: true } });
    const Driver = entity('Driver', { car: toOne(() => Car), liked: { kind: 'm:n', entity: () => Car } });
    return withSchema([Car, Driver], async () => {
      const { car } = await expectEveryStrategy(Factory.of(Driver).with(1, 'liked'), {
        car: 2,
        driver: 1,
        driver_liked: 1,
      });
      expect((await Factory.create(Driver, { car: [car.model, car.year] })).car).to.equal(car);
      expect(Factory.stub(Car).year).to.be.greaterThan(1000);
    });
  });

  it('may be a foreign key, with a grandchild', () => {
    const Root = entity('Root');
    const Detail = keyed('Detail', {
      root: { kind: '1:1', entity: () => Root, owner: true, primary: true },
      notes: toMany(() => Note, 'detail'),
    });
    const Note = keyed('Note', {
      detail: toOne(() => Detail, { primary: true }),
      line: { type: 'integer', primary: true },
    });
    const Mark = entity('Mark', { note: toOne(() => Note) });
    return withSchema([Root, Detail, Note, Mark], async () => {
      await expectEveryStrategy(Factory.of(Detail).with(2, 'notes'), { root: 1, detail: 1, note: 2 });
      const mark = await expectEveryStrategy(Mark, { root: 1, detail: 1, note: 1, mark: 1 });
      expect((await stored(mark)).note.detail.root.id).to.equal(mark.note.detail.root.id);
    });
  });
});

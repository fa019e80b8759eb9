import { EntitySchema, MikroORM, ObjectId } from '@mikro-orm/mongodb';
import { expect } from 'chai';
import { Factory } from 'mikro-factory';
import { version } from '../support/database.js';
import { fails } from '../support/helpers.js';
import { stored, toOne } from '../support/schemas.js';

const keys = () => ({ _id: { type: 'ObjectId', primary: true }, id: { type: 'string', serializedPrimaryKey: true } });
const document = (name, properties) => new EntitySchema({ name, properties: { ...keys(), ...properties } });
const count = (entity, where = {}) => Factory.orm.em.fork().count(entity, where);

/** Runs the tests around it on these entities, each test on empty collections. */
function useEntities(entities) {
  let orm;
  before(async () => {
    orm = await MikroORM.init({ entities, clientUrl: process.env.MONGO_URL, dbName: 'mikro_factory_test' });
    await Factory.setup({ orm, factories: false });
  });
  beforeEach(() => Factory.beginTest('MongoDB'));
  afterEach(() => Factory.endTest());
  after(async () => {
    await Factory.teardown();
    await orm.close();
  });
}

describe('documents', () => {
  const Pier = document('Pier', { name: { type: 'string' } });
  const Ship = document('Ship', { pier: toOne(() => Pier) });
  useEntities([Pier, Ship]);

  for (const strategy of ['create', 'insert']) {
    it(`get a key and a parent from ${strategy}`, async () => {
      const ship = await Factory[strategy](Ship, { pier: { name: 'north' } });
      expect(ship.id).to.equal(ship._id.toHexString());
      const found = await Factory.orm.em.fork().findOneOrFail(Ship, ship.id, { populate: ['pier'] });
      expect([found.pier.name, await count(Ship), await count(Pier)]).to.eql(['north', 1, 1]);
    });

    it(`are stored by ${strategy} under a given id, also as parents`, async () => {
      const [id, pier] = [new ObjectId(), new ObjectId()].map(String);
      await Factory[strategy](Ship, { id, pier: { id: pier, name: 'south' } });
      expect([await count(Ship, { id, pier }), await count(Pier, { id: pier })]).to.eql([1, 1]);
    });

    it(`stay after a failed ${strategy}, which says so`, async () => {
      const { _id } = await Factory.insert(Ship);
      const error = await fails(Factory[strategy](Ship, { _id }), 'SAVE_FAILED', 'stays saved');
      expect([error.message.includes('Nothing was'), await count(Pier)]).to.eql([false, 2]);
    });
  }

  it('are not inserted under an id that is no ObjectId', () =>
    fails(Factory.insert(Pier, { id: 'north' }), 'INVALID_INPUT', 'Pier.id', '24 hexadecimal'));

  it('are counted, reloaded and removed', async () => {
    const pier = await Factory.create(Pier, { name: 'old' });
    await Factory.orm.em.fork().nativeUpdate(Pier, pier.id, { name: 'new' });
    expect((await Factory.reload(pier)).name).to.equal('new');
    await Factory.repository(Pier).assert.count(1, { name: 'new' });
    await Factory.remove(pier);
    expect(await count(Pier)).to.equal(0);
  });

  it('are gone after their test', async () => {
    await Factory.create(Ship);
    await Factory.endTest();
    await Factory.beginTest('the next');
    expect([await count(Ship), await count(Pier)]).to.eql([0, 0]);
  });
});

describe('a many-to-many link from the inverse side', () => {
  const Book = document('Book', { topics: { kind: 'm:n', entity: () => Topic, owner: true, inversedBy: 'books' } });
  const Topic = document('Topic', { books: { kind: 'm:n', entity: () => Book, mappedBy: 'topics' } });
  useEntities([Book, Topic]);
  const topicsOf = async book => (await stored(book, { populate: ['topics'] })).topics.length;

  it('is added to the links of a saved owner by create', async () => {
    const book = await Factory.create(Book, { topics: [{}] });
    await Factory.createList(Topic, 2, { books: [book] });
    expect([await topicsOf(book), book.topics.length]).to.eql([3, 3]);
  });

  it('is added and taken away by save', async () => {
    const book = await Factory.create(Book);
    const topic = await Factory.save(Factory.build(Topic, { books: [book] }));
    expect(await topicsOf(book)).to.equal(1);
    topic.books.remove(book);
    await Factory.save(topic);
    expect(await topicsOf(book)).to.equal(0);
    topic.books.add(book);
    await Factory.save(topic);
    expect(await topicsOf(book)).to.equal(1);
  });

  it('is refused where the owner is not loaded', async () => {
    const book = await Factory.insert(Book);
    await fails(Factory.create(Topic, { books: [book] }), 'INVALID_INPUT', 'Book.topics', 'not loaded');
  });

  it('is refused by insert before it writes', async () => {
    await fails(Factory.insert(Topic, { books: [{}] }), 'INVALID_INPUT', 'pivot table');
    expect([await count(Topic), await count(Book)]).to.eql([0, 0]);
  });
});

describe('documents that require each other', () => {
  const Unit = document('Unit', { boss: toOne(() => Staff) });
  const Staff = document('Staff', { unit: toOne(() => Unit) });
  useEntities([Unit, Staff]);

  for (const strategy of ['create', 'insert'])
    it(`are saved by ${strategy}`, async () => {
      const { id } = await Factory[strategy](Unit);
      const unit = await Factory.orm.em.fork().findOneOrFail(Unit, id, { populate: ['boss'] });
      expect(unit.boss.unit.id).to.equal(id);
    });
});

// The discovery of version 7 throws on this mapping.
if (version === 6)
  describe('single-collection siblings with a required relation of one name', () => {
    class Base {}
    class Note extends Base {}
    class CarNote extends Note {}
    class VanNote extends Note {}
    class Car extends Base {}
    class Van extends Base {}
    const base = new EntitySchema({ class: Base, abstract: true, properties: keys() });
    const note = new EntitySchema({ class: Note, extends: base, abstract: true, discriminatorColumn: 'kind' });
    const pair = (type, subject) => [
      new EntitySchema({ class: type, extends: note, properties: { subject: toOne(() => subject) } }),
      new EntitySchema({ class: subject, extends: base }),
    ];
    useEntities([base, note, ...pair(CarNote, Car), ...pair(VanNote, Van)]);

    it('are each created after their own target', async () => {
      for (const type of [CarNote, VanNote]) {
        const made = await Factory.create(type);
        expect((await stored(made)).subject.id).to.equal(made.subject.id);
      }
    });
  });

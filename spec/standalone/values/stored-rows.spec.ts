import { EntitySchema } from '@mikro-orm/core';
import { expect } from 'chai';
import { Factory, sequence } from 'mikro-factory';
import { factory, fails } from '../../support/helpers.js';
import { entity, id, toOne, withSchema } from '../../support/schemas.js';

const text = { type: 'string', unique: true };
const unique = (...groups) => ({ uniques: groups.map(properties => ({ properties })) });
const upTo = count => Array.from({ length: count }, (_, i) => i + 1);
const store = (target, rows) => Factory.em.insertMany(target, rows);

/** The object that `lint` saves. */
async function linted(builder) {
  let made;
  await Factory.lint({ factories: [Factory.of(builder).afterCreate(object => void (made = object))] });
  return made;
}

describe('rows that are already stored', () => {
  const address = n => `user${n}@example.com`;
  const counters = {
    'a sequence': () => sequence(address),
    'a named sequence': () => sequence('stored address', address),
    '`f.next`': () => (sequence('stored number', Number), (_, f) => address(f.next('stored number'))),
    '`f.n`': () => (_, f) => address(f.n),
    'a sequence in a closure': () => () => sequence(address),
    'an async closure': () => async (_, f) => address(await f.n),
  };
  for (const [name, email] of Object.entries(counters)) {
    it(`are passed by ${name}, however many there are`, () => {
      const User = entity('User', { email: text, login: { type: 'string' } });
      return withSchema([User], async () => {
        const user = factory({ login: self => self.email.split('@')[0], email: email() }, { class: User });
        await store(
          User,
          [1, 2, 3, 4, 5, 6].map(n => ({ email: address(n), login: '' })),
        );
        await Factory.em.nativeDelete(User, { email: [1, 2, 3].map(address) });
        const made = [];
        for (let i = 0; i < 5; i++) made.push(await linted(user));
        for (const { email, login } of made) expect(email).to.equal(`${login}@example.com`);
      });
    });
  }

  it('are passed by the sequence behind a unique value, and by one that need not be unique', () => {
    const Post = entity('Post', { title: { type: 'string' }, kind: { type: 'string' }, slug: text });
    return withSchema([Post], async () => {
      const post = factory(
        {
          title: sequence(n => `Post ${n}`),
          kind: sequence(n => (n % 2 ? 'odd' : 'even')),
          slug: self => self.title.replace(' ', '-'),
        },
        { class: Post },
      );
      await store(
        Post,
        upTo(4).map(n => ({ title: `Post ${n}`, kind: n % 2 ? 'odd' : 'even', slug: `Post-${n + 1}` })),
      );
      expect(await linted(post)).to.include({ title: 'Post 6', slug: 'Post-6' });
    });
  });

  it('leave `f.unique` the last free value, and then none', () => {
    const Seat = entity('Seat', { place: { type: 'integer', unique: true }, code: text });
    return withSchema([Seat], async () => {
      const place = (_, f) => f.unique(() => f.faker.number.int({ min: 1, max: 9 }));
      const seat = factory({ place, code: (_, f) => `c${f.n}` }, { class: Seat });
      await store(
        Seat,
        upTo(8).map(n => ({ place: n, code: `c${n + 8}` })),
      );
      expect((await linted(seat)).place).to.equal(9);
      await store(Seat, [{ place: 9, code: 'last' }]);
      await fails(linted(seat), 'LINT_FAILED', 'UNIQUE_EXHAUSTED', 'Seat.place');
    });
  });

  it('are avoided by `f.unique` in a column that may repeat, until it has drawn them all', () => {
    const Seat = entity('Seat', { place: { type: 'integer' } });
    return withSchema([Seat], async () => {
      const place = (_, f) => f.unique(() => f.faker.number.int({ min: 1, max: 50 }));
      const seat = factory({ place }, { class: Seat });
      await store(
        Seat,
        upTo(49).map(place => ({ place })),
      );
      expect((await linted(seat)).place).to.equal(50);
      await store(Seat, [{ place: 50 }]);
      expect((await linted(seat)).place).to.be.within(1, 50);
    });
  });

  it('leave autofill the last free combination, and then none', () => {
    const Shop = entity('Shop');
    const size = { enum: true, items: ['s', 'm', 'l'] };
    const Shirt = entity('Shirt', { shop: toOne(() => Shop), size }, unique(['shop', 'size']));
    return withSchema([Shop, Shirt], async () => {
      const shop = await Factory.create(Shop);
      const shirt = Factory.of(Shirt).reuse(shop);
      await store(
        Shirt,
        ['s', 'm'].map(size => ({ shop: shop.id, size })),
      );
      expect((await linted(shirt)).size).to.equal('l');
      await store(Shirt, [{ shop: shop.id, size: 'l' }]);
      await fails(linted(shirt), 'LINT_FAILED', 'UNIQUE_EXHAUSTED', 'Shirt.shop+size');
    });
  });

  it('are passed in keys, dates, embeddables and other classes of one table', () => {
    const Contact = new EntitySchema({ name: 'Contact', embeddable: true, properties: { phone: text } });
    const Day = entity('Day', {
      id: { ...id, autoincrement: false },
      part: { type: 'string', primary: true },
      at: { type: 'Date', unique: true },
      contact: { kind: 'embedded', entity: () => Contact },
    });
    const Pet = entity('Pet', { tag: text }, { discriminatorColumn: 'kind', abstract: true });
    const [Cat, Dog] = ['Cat', 'Dog'].map(name => new EntitySchema({ name, extends: Pet, discriminatorValue: name }));
    return withSchema([Contact, Day, Pet, Cat, Dog], async () => {
      const at = n => new Date(Date.UTC(2020, 0, n));
      for (const n of upTo(3)) {
        await Factory.create(Day, { id: n, part: 'a', at: at(n + 3), contact: { phone: `${n}` } });
        await Factory.create(Cat, { tag: `t${n}` });
      }
      const attributes = { id: sequence(), part: 'a', at: (_, f) => at(f.n), contact: { phone: sequence(String) } };
      await linted(factory(attributes, { class: Day }));
      expect((await linted(factory({ tag: sequence(n => `t${n}`) }, { class: Dog }))).tag).to.equal('t4');
    });
  });

  it('are read to the end of a long table', () => {
    const User = entity('User', { email: text });
    return withSchema([User], async () => {
      await Factory.of(User)
        .fill({ email: sequence(address) })
        .times(10_005)
        .insert();
      expect((await linted(factory({ email: sequence(address) }, { class: User }))).email).to.equal(address(10_006));
    });
  });

  it('still clash with a value that never changes', () => {
    const User = entity('User', { email: text });
    return withSchema([User], async () => {
      await store(User, [{ email: 'a' }]);
      for (const email of ['a', () => 'a'])
        await fails(linted(factory({ email }, { class: User })), 'LINT_FAILED', 'SAVE_FAILED');
    });
  });
});

import { expect } from 'chai';
import { associate, define, Factory, many } from 'mikro-factory';
import { fails, plain } from '../support/helpers.js';

describe('a factory of plain objects', () => {
  it('needs no setup, and copies arrays, objects and dates for each object', () => {
    const thing = plain({ list: [{ a: 1 }], at: new Date(0) });
    const [one, two] = thing.times(2).build();
    expect(one)
      .to.eql({ list: [{ a: 1 }], at: new Date(0) })
      .and.eql(two);
    expect([one.list === two.list, one.list[0] === two.list[0], one.at === two.at]).to.eql([false, false, false]);
  });

  it('keeps the keys of each object in their order, however many sets of keys there are', () => {
    const keysFor = n => Array.from({ length: 1 + (n % 7) }, (_, i) => `k${(n * 31 + i * 17) % 300}`);
    const attributesFor = keys => Object.fromEntries(keys.map(key => [key, key]));
    const varying = plain(({ index }) => attributesFor(keysFor(index)))
      .times(600)
      .build();
    expect(varying.map(Object.keys)).to.eql(varying.map((_, n) => keysFor(n)));

    const keys = Array.from({ length: 300 }, (_, i) => `k${i}`);
    const wide = plain(attributesFor(keys), { traits: { more: () => ({ extra: 1 }) } });
    const made = [wide.build('more'), wide.build('more'), wide.build()];
    expect(made.map(Object.keys)).to.eql([[...keys, 'extra'], [...keys, 'extra'], keys]);
  });

  it('runs its function form once per object, with n, index and strategy', () => {
    const thing = plain(({ n, index, strategy }) => ({ n, index, strategy }));
    thing.stub();
    expect(thing.times(2).build()).to.eql([
      { n: 2, index: 0, strategy: 'build' },
      { n: 3, index: 1, strategy: 'build' },
    ]);
  });

  it('is reached by name, by alias and through Factory.define', () => {
    Factory.define('colour', { hex: '#fff' }, { class: Object, aliases: ['shade'] });
    expect([Factory.build('colour'), Factory.of('shade').build()]).to.eql([{ hex: '#fff' }, { hex: '#fff' }]);
  });

  it('takes any string as a key, and lets no override reach the next object', () => {
    const attributes = JSON.parse('{ "__proto__": { "a": 1 }, "\\" }; throw 1; //": 2, "two words": 3, "0": 4 }');
    const odd = plain(attributes);
    expect(odd.build({ 'two words': 5 })['two words']).to.equal(5);
    expect(Object.entries(odd.build())).to.eql(Object.entries(attributes));
    expect(Object.getPrototypeOf(odd.build())).to.equal(Object.prototype);
  });

  it('keeps the identity of a value passed to one call', () => {
    const config = { deep: true };
    expect(plain({ config: null }).build({ config }).config).to.equal(config);
  });

  it('nests other factories, whose overrides merge and whose finished objects pass as they are', () => {
    const city = plain({ name: 'Leeds', zip: 'LS1' });
    const person = plain({ city, visited: city.times(2), nested: { home: [city] } });
    const york = city.build({ name: 'York' });
    expect(person.build({ city: { name: 'Hull' }, visited: [{ zip: 'X' }] })).to.eql({
      city: { name: 'Hull', zip: 'LS1' },
      visited: [{ name: 'Leeds', zip: 'X' }],
      nested: { home: [{ name: 'Leeds', zip: 'LS1' }] },
    });
    expect(person.build({ city: york }).city).to.equal(york);
    expect(person.with(3, 'visited').build().visited).to.have.lengthOf(3);
    expect(person.attributesFor()).to.have.all.keys('nested');
  });

  it('finds the factory of an association by the name of its attribute', () => {
    define('category', { label: 'c' }, { class: Object });
    expect(plain({ category: associate(), categories: many([2, 2]) }).build()).to.eql({
      category: { label: 'c' },
      categories: [{ label: 'c' }, { label: 'c' }],
    });
  });

  it('is saved and deleted by its own persist and remove', async () => {
    const store = new Map();
    const own = {
      persist: async item => store.set((item.id = store.size + 1), item),
      remove: item => store.delete(item.id),
    };
    const owner = plain({ name: 'o' }, own);
    const pet = await plain({ owner }, own).create();
    expect([...store.values()]).to.eql([pet.owner, pet]);
    expect(await plain({ owner, at: new Date(0) }).payloadFor({ owner: pet.owner })).to.eql({
      owner: 1,
      at: '1970-01-01T00:00:00.000Z',
    });
    expect(await Factory.isPersisted(pet)).to.equal(true);
    await Factory.deleteSaved();
    expect([store.size, await Factory.isPersisted(pet)]).to.eql([0, false]);
    await fails(plain({}).create(), 'INVALID_INPUT', '`persist`');
    await fails(plain({}, { persist: () => Promise.reject(new Error('503')) }).create(), 'SAVE_FAILED', '503');
  });
});

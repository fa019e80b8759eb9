import { expect } from 'chai';
import {
  associate,
  define,
  defineTrait,
  Factory,
  FactoryError,
  literal,
  many,
  memoize,
  modify,
  omit,
  optional,
  sequence,
  trait,
} from 'mikro-factory';
import { fails, plain, sleep } from '../support/helpers.js';

describe('a factory of plain objects', () => {
  it('needs no setup, and copies arrays, objects and dates for each object', () => {
    const thing = plain({ list: [{ a: 1 }], at: new Date(0) });
    const [one, two] = thing.times(2).build();
    expect(one)
      .to.eql({ list: [{ a: 1 }], at: new Date(0) })
      .and.eql(two);
    expect([one.list === two.list, one.list[0] === two.list[0], one.at === two.at]).to.eql([false, false, false]);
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

describe('a lazy closure', () => {
  it('reads final values in any order, runs once, and not at all when overridden', () => {
    let runs = 0;
    const thing = plain({
      shout: self => `${self.greeting}${self.greeting}!`,
      greeting: self => (runs++, `hi ${self.name} `),
      name: 'a',
    });
    expect(thing.build({ name: 'b' }).shout).to.equal('hi b hi b !');
    thing.build({ greeting: 'yo' });
    expect(runs).to.equal(1);
  });

  it('may return any marker', () => {
    const thing = plain({
      a: () => sequence(n => n * 2),
      b: () => omit,
      c: () => literal(Math.max),
      d: () => [plain({ x: 1 })],
    });
    expect(thing.times(2).build()[1]).to.eql({ a: 4, c: Math.max, d: [{ x: 1 }] });
  });

  it('is awaited in order under an async strategy, and may read a later one', async () => {
    const thing = plain({
      early: self => self.slow + 1,
      slow: () => sleep(2).then(() => 1),
      late: async self => (await sleep(1), self.last + self.slow),
      last: async () => 10,
    });
    expect(await thing.buildAsync()).to.eql({ early: 2, slow: 1, late: 11, last: 10 });
    for (const strategy of ['build', 'stub', 'attributesFor'])
      await fails(() => thing[strategy](), 'ASYNC_IN_SYNC', '> slow', `${strategy}Async`);
  });

  it('that needs itself is a CYCLE', async () => {
    await fails(() => plain({ a: self => self.b, b: self => self.a }).build(), 'CYCLE', 'a, b');
    await fails(
      plain({ a: async self => (await 0, self.b), b: async self => (await 0, self.a) }).buildAsync(),
      'CYCLE',
    );
  });

  it('that throws is named with its path, its definition and the cause', async () => {
    const cause = new Error('boom');
    const inner = define(
      'fragile',
      {
        email: () => {
          throw cause;
        },
      },
      { class: Object },
    );
    const error = await fails(
      () => define('holder', { inner }, { class: Object }).build(),
      'ATTRIBUTE_FAILED',
      'holder > inner > email',
      /"fragile" is defined at spec\/offline\/definitions.spec.ts:\d+/,
    );
    expect(error).to.be.instanceOf(FactoryError).and.include({ cause });
    expect(error.stack).to.match(/^FactoryError \[ATTRIBUTE_FAILED\]/);
  });
});

describe('a sequence', () => {
  it('is shared with child factories, however it is written', () => {
    const parent = plain(f => ({ inline: sequence(), n: f.n }));
    const fixed = plain({ value: sequence() });
    const children = [plain({}, { parent }), plain({}, { parent: fixed })];
    expect([parent, children[0], parent].map(each => each.build())).to.eql([1, 2, 3].map(n => ({ inline: n, n })));
    expect([fixed, children[1], fixed].map(each => each.build().value)).to.eql([1, 2, 3]);
  });

  it('may be registered, start anywhere and be rewound', async () => {
    Factory.sequence('ticket', n => `T${n}`, { start: 100 });
    expect([Factory.next('ticket'), plain(f => ({ a: f.next('ticket'), b: sequence('ticket') })).build()]).to.eql([
      'T100',
      { a: 'T101', b: 'T102' },
    ]);
    Factory.rewindSequences();
    expect(Factory.next('ticket')).to.equal('T100');
    await fails(() => plain({ a: sequence('tickte') }).build(), 'UNKNOWN_SEQUENCE', '> a', 'Did you mean "ticket"?');
  });
});

describe('precedence', () => {
  const from = (source, keys) => Object.fromEntries([...keys].map(key => [key, source]));
  define('heir', from('child', 'defg'), {
    parent: 'ancestor',
    use: 'own',
    traits: { own: from('child trait', 'cdefg'), left: from('left', 'efg'), right: from('right', 'fg') },
  });
  define('ancestor', () => from('parent', 'bcdefg'), {
    class: Object,
    use: ['base'],
    traits: { base: from('parent trait', 'abcdefg') },
  });

  it('goes from the default traits of the parent, which may be defined later, to the overrides', () => {
    expect(Object.values(Factory.build('heir', 'left', 'right', { g: null, f: undefined }))).to.eql([
      'parent trait',
      'parent',
      'child trait',
      'child',
      'left',
      'right',
      null,
    ]);
    expect(Factory.of('heir').fill({ g: 'fill' }).trait('right').build().g).to.equal('fill');
  });

  it('runs hooks by priority, then parent, child, traits and builder, and each once', () => {
    const ran = [];
    const note = name => () => ran.push(name);
    const twice = note('twice');
    const parent = plain({}, { afterBuild: [note('parent'), twice] });
    const child = plain(
      {},
      {
        parent,
        afterBuild: [note('child'), { run: note('last'), priority: -1 }],
        traits: { t: trait({}, { afterBuild: [note('trait'), twice] }) },
      },
    );
    child.afterBuild(note('builder')).afterBuild(note('first'), 5).build('t', 't');
    expect(ran).to.eql(['first', 'parent', 'twice', 'child', 'trait', 'builder', 'last']);
  });
});

describe('traits and transients', () => {
  defineTrait('stamped', { stamp: self => self.ink }, { transient: { ink: 'red' } });
  const order = plain(
    { total: self => self.items * 10, note: '' },
    {
      transient: { items: 1 },
      traits: {
        priced: (f, total, note = 'x') => ({ total, note }),
        big: trait({ items: 9, gift: true }, { use: 'stamped' }),
      },
    },
  );

  it('take arguments, use one another and stay out of the result', () => {
    expect(order.trait('priced', 5).build()).to.eql({ total: 5, note: 'x' });
    expect(order.build('big', { ink: 'blue' })).to.eql({ total: 90, note: '', stamp: 'blue', gift: true });
  });

  it('are visible to hooks', () => {
    let seen;
    const changed = order
      .beforeInstantiate(attributes => ({ ...attributes, note: `${attributes.items} items` }))
      .afterBuild((_, f) => (seen = f.attributes));
    expect(changed.build({ items: 2 })).to.eql({ total: 20, note: '2 items' });
    expect(seen).to.eql({ items: 2, total: 20, note: '2 items' });
  });

  it('make their keys known, while other keys are errors unless they may pass', async () => {
    expect(order.build({ gift: false }).gift).to.equal(false);
    await fails(() => order.build({ totl: 1 }), 'UNKNOWN_ATTRIBUTE', 'Did you mean "total"?', '`transient`');
    expect(plain({ a: 1 }, { unknownKeys: 'ignore' }).build({ b: 2 })).to.eql({ a: 1 });
    const lenient = plain({ a: self => self.b }, { unknownKeys: ['b'] });
    expect(lenient.build({ b: 2 })).to.eql({ a: 2 });
    await fails(() => lenient.build({ c: 2 }), 'UNKNOWN_ATTRIBUTE');
  });

  it('are checked', async () => {
    await fails(() => order.build('bgi'), 'UNKNOWN_TRAIT', 'Did you mean "big"?');
    await fails(
      () => plain({}, { traits: { a: trait({}, { use: 'b' }), b: trait({}, { use: 'a' }) } }).build('a'),
      'CYCLE',
      'a > b > a',
    );
  });
});

describe('modify', () => {
  it('reopens a factory, for its children too', () => {
    const base = define('gadget', { size: 1, colour: 'red' }, { class: Object });
    const child = plain({ colour: 'blue' }, { parent: 'gadget' });
    child.build();
    modify('gadget', { size: 2, colour: 'green' }, { traits: { huge: { size: 9 } } });
    expect([base.build(), child.build('huge')]).to.eql([
      { size: 2, colour: 'green' },
      { size: 9, colour: 'blue' },
    ]);
  });
});

describe('markers', () => {
  afterEach(() => Factory.teardown());

  it('memoize gives one value per top-level object', () => {
    const account = memoize(() => plain({ id: sequence() }));
    const room = plain({ account, location: plain({ account }) });
    const [one, two] = room.times(2).build();
    expect(one.location.account).to.equal(one.account).and.not.equal(two.account);
  });

  it('optional is random unless it is pinned', async () => {
    const values = async options => {
      await Factory.setup({ factories: false, seed: 1, ...options });
      return [
        ...new Set(
          plain({ a: optional(() => 'x') })
            .times(40)
            .build()
            .map(({ a }) => a),
        ),
      ];
    };
    expect(await values({})).to.have.members(['x', null]);
    expect([await values({ optional: 'always' }), await values({ optional: 'never' })]).to.eql([['x'], [null]]);
  });

  it('f.unique compares arrays by value, and gives up on a third draw from two values', async () => {
    const seat = plain(f => ({ at: f.unique(() => [1, f.faker.datatype.boolean()]) }));
    expect(
      seat
        .times(2)
        .build()
        .map(({ at }) => at[1]),
    ).to.have.members([true, false]);
    await fails(() => seat.build(), 'UNIQUE_EXHAUSTED', '2 are taken');
  });
});

describe('the builder', () => {
  const row = plain({ a: 0, b: 0 });

  it('makes lists from counts, rows and values, and iterates as single builders', () => {
    expect(row.range(2, 3).build().length).to.be.within(2, 3);
    const table = row.each(new Set([{ a: 1 }, f => ({ a: f.index + 1 })])).distribute('b', 'xy'.split(''));
    expect(table.build()).to.eql([
      { a: 1, b: 'x' },
      { a: 2, b: 'y' },
    ]);
    expect([...table].map(single => single.build())).to.eql(table.build());
    expect(row.each([]).build()).to.eql([]);
  });

  it('never changes, not even through an object that it was given', () => {
    const overrides = { a: 1 };
    const filled = row.pipe(builder => builder.fill(overrides));
    overrides.a = 2;
    filled.times(3).fill({ b: 1 });
    expect([row.build(), filled.build()]).to.eql([
      { a: 0, b: 0 },
      { a: 1, b: 0 },
    ]);
  });

  it('serves as a parent with its overrides', () => {
    expect(plain({ b: 2 }, { parent: row.fill({ a: 1 }) }).build()).to.eql({ a: 1, b: 2 });
  });
});

describe('bad input', () => {
  afterEach(() => Factory.teardown());

  it('names both places of a name that is defined twice', async () => {
    define('twin', {}, { class: Object });
    await fails(
      () => define('other', {}, { class: Object, aliases: 'twin' }),
      'DUPLICATE_DEFINITION',
      /definitions.spec.ts:\d+ and at spec\/offline\/definitions.spec.ts:\d+/,
    );
    await fails(() => Factory.build('other'), 'UNKNOWN_FACTORY');
    await fails(() => Factory.build('twni'), 'UNKNOWN_FACTORY', 'Did you mean "twin"?');
  });

  it('is refused with the cause', async () => {
    const thing = plain({});
    const cases = [
      [() => define('', {}), 'non-empty string'],
      [() => define('x', 5), 'object or a function'],
      [() => define('x', {}, { trait: {} }), 'Did you mean "traits"?'],
      [() => define('x', {}, { class: undefined }), 'import'],
      [() => define('x', {}, { afterBuild: 'no' }), 'must be a function'],
      [() => plain(() => undefined).build(), 'returned undefined'],
      [() => thing.beforeInstantiate(() => {}).build(), 'Return the attributes'],
      [() => Factory.build(thing, 3), '`List`'],
      [() => Factory.build(undefined), 'is not a factory'],
      [() => Factory.buildList(thing, -1), 'not a count'],
      [() => Factory.createList(thing, 1.5), 'not a count'],
      [() => thing.range(3, 1), 'not a count'],
      [() => thing.each(3), 'iterable'],
      [() => thing.reuse(Promise.resolve()), 'awaited'],
      [() => Factory.using({}), 'EntityManager'],
      [() => plain(() => ({ email: `user${sequence()}` })).build(), 'a part of a string'],
    ];
    for (const [work, cause] of cases) await fails(work, 'INVALID_INPUT', cause);
  });

  it('that requires itself without end is a CYCLE with the path', async () => {
    define('hen', { egg: associate() }, { class: Object });
    define('egg', f => ({ hen: f.associate() }), { class: Object });
    await fails(() => Factory.build('hen'), 'CYCLE', 'hen > egg > hen');
    const caller = plain({ again: () => caller.build() });
    await fails(() => caller.build(), 'CYCLE');
    define('ouroboros', {}, { parent: 'ouroboros' });
    await fails(() => Factory.build('ouroboros'), 'CYCLE', 'its own ancestor');
  });

  it('that is past a limit is refused at once, until the limit is raised', async () => {
    let made = 0;
    const leaf = plain({ n: () => made++ });
    await fails(() => leaf.times(1_000_001).build(), 'LIMIT_EXCEEDED', 'limits: { objects }');
    await fails(
      () =>
        plain({ leaves: leaf.times(100) })
          .times(100_000)
          .build(),
      'LIMIT_EXCEEDED',
    );
    expect(made).to.equal(200);

    const chain = plain(
      { next: self => (self.left > 0 ? chain.fill({ left: self.left - 1 }) : null) },
      { transient: { left: 150 } },
    );
    await fails(() => chain.build(), 'LIMIT_EXCEEDED', '100 levels');
    await Factory.setup({ factories: false, limits: { depth: 200, objects: 500 } });
    expect(chain.build().next).to.be.an('object');
    await fails(
      () =>
        leaf.each(
          (function* () {
            for (;;) yield {};
          })(),
        ),
      'LIMIT_EXCEEDED',
    );
  });
});

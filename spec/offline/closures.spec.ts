import { expect } from 'chai';
import { define, FactoryError, literal, omit, sequence } from 'mikro-factory';
import { fails, plain, sleep } from '../support/helpers.js';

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
      /"fragile" is defined at spec\/offline\/closures.spec.ts:\d+/,
    );
    expect(error).to.be.instanceOf(FactoryError).and.include({ cause });
    expect(error.stack).to.match(/^FactoryError \[ATTRIBUTE_FAILED\]/);
  });
});

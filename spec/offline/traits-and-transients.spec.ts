import { expect } from 'chai';
import { defineTrait, trait } from 'mikro-factory';
import { fails, plain } from '../support/helpers.js';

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

import { expect } from 'chai';
import { plain } from '../support/helpers.js';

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

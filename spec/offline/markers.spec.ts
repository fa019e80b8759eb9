import { expect } from 'chai';
import { Factory, memoize, optional, sequence } from 'mikro-factory';
import { fails, plain } from '../support/helpers.js';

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

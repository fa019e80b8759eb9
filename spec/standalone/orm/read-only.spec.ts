import { expect } from 'chai';
import { Factory } from 'mikro-factory';
import { rowCounts } from '../../support/database.js';
import { fails } from '../../support/helpers.js';
import { entity, toOne, withSchema } from '../../support/schemas.js';

describe('a readonly entity', () => {
  function withRates(work) {
    const Rate = entity('Rate', { label: { type: 'string' } }, { readonly: true });
    const Trip = entity('Trip', { rate: toOne(() => Rate) });
    return withSchema([Rate, Trip], orm => work(Rate, Trip, orm));
  }

  it('is refused by create, also as a parent', () =>
    withRates(async (Rate, Trip, orm) => {
      for (const args of [[Rate], [Rate, { id: 3 }], [Trip], [Trip, { rate: Factory.build(Rate) }]])
        await fails(Factory.create(...args), 'INVALID_INPUT', '`readonly: true`', 'Factory.insert(Rate)');
      expect(await rowCounts(orm)).to.eql({});
    }));

  it('can be inserted, and then be a parent', () =>
    withRates(async (Rate, Trip, orm) => {
      await Factory.create(Trip, { rate: await Factory.insert(Rate) });
      expect(await rowCounts(orm)).to.eql({ rate: 1, trip: 1 });
    }));

  it('is refused by save once it has changed', () =>
    withRates(async Rate => {
      const rate = await Factory.em.findOneOrFail(Rate, (await Factory.insert(Rate)).id);
      await Factory.save(rate);
      rate.label = 'changed';
      await fails(Factory.save(rate), 'INVALID_INPUT', '`readonly: true`', 'nativeUpdate');
    }));
});

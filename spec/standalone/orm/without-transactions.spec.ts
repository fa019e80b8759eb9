import { expect } from 'chai';
import { Factory } from 'mikro-factory';
import { rowCounts } from '../../support/database.js';
import { factory, fails } from '../../support/helpers.js';
import { entity, toOne, withSchema } from '../../support/schemas.js';

describe('a failed call that no transaction covers', () => {
  const schema = () => {
    const Pier = entity('Pier');
    return [Pier, entity('Ship', { code: { type: 'string', unique: true }, pier: toOne(() => Pier) })];
  };

  async function expectPierLeft(failing) {
    const error = await fails(failing, 'SAVE_FAILED', 'stays saved');
    expect(error.message).not.to.include('Nothing was');
    expect(await rowCounts(Factory.orm)).to.eql({ pier: 2, ship: 1 });
  }

  for (const strategy of ['create', 'insert'])
    it(`says that ${strategy} has left rows when transactions are disabled`, () => {
      const [Pier, Ship] = schema();
      const work = async () => {
        await Factory.create(Ship, { code: 'taken' });
        await expectPierLeft(Factory[strategy](Ship, { code: 'taken' }));
      };
      return withSchema([Pier, Ship], work, {}, { disableTransactions: true });
    });

  it('says so after a custom persist', () => {
    const [Pier, Ship] = schema();
    return withSchema([Pier, Ship], async orm => {
      await Factory.create(Ship, { code: 'taken' });
      const pier = factory({}, { class: Pier, persist: made => orm.em.fork().persist(made).flush() });
      await expectPierLeft(Factory.create(Ship, { code: 'taken', pier: Factory.of(pier) }));
    });
  });
});

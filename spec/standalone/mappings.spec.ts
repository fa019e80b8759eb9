import { expect } from 'chai';
import { Factory } from 'mikro-factory';
import { fails } from '../support/helpers.js';
import { entity, stored, withSchema } from '../support/schemas.js';

const name = { type: 'string' };

describe('a class that declares no fields', () => {
  it('has its later changes flushed, and serializes as a loaded one does', () => {
    class Bare {}
    return withSchema([entity('Bare', { name }, { class: Bare })], async () => {
      const made = await Factory.create(Bare, { name: 'before' });
      made.name = 'after';
      await Factory.em.flush();
      expect((await stored(made)).toJSON())
        .to.eql({ id: made.id, name: 'after' })
        .and.eql(made.toJSON());
    });
  });
});

describe('a column default', () => {
  it('is on a built instance, and gives way to null', () => {
    const Order = entity('Order', { status: { ...name, default: 'pending', nullable: true } });
    return withSchema([Order], async () => {
      expect([Factory.build(Order).status, Factory.build(Order, { status: null }).status]).to.eql(['pending', null]);
    });
  });
});

describe('a missing table', () => {
  it('is explained with what prepares a schema', () => {
    const Order = entity('Order');
    return withSchema([Order], async orm => {
      await orm.em.getConnection().execute(`drop table ${orm.em.getPlatform().quoteIdentifier('order')}`);
      await fails(Factory.create(Order), 'SAVE_FAILED', 'Create the schema first', 'allowReset');
    });
  });
});

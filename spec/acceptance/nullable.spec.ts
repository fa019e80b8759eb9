import { expect } from 'chai';
import { Factory } from 'mikro-factory';
import { factory } from '../support/helpers.js';

describe('nullable', () => {
  it('sets what can be null to null, unless the call gives it', async () => {
    const signed = factory({}, { parent: 'comment', use: 'signed' });
    expect(await signed.nullable().create()).to.include({ author: null, parent: null });
    expect(
      Factory.of('user')
        .nullable()
        .build('suspended', { settings: { a: 1 } }),
    )
      .to.deep.include({ settings: { a: 1 } })
      .and.have.property('suspendedAt')
      .that.is.a('date');
  });
});

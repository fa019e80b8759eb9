import { expect } from 'chai';
import { Factory } from 'mikro-factory';
import { rowCounts } from '../support/database.js';

describe('payloadFor', () => {
  it('gives embeddables as plain data, and saved entities as keys', async () => {
    const tag = await Factory.create('tag');
    expect(await Factory.payloadFor('account', { name: 'A', address: { street: 'S', city: 'C' } })).to.eql({
      name: 'A',
      address: { street: 'S', city: 'C' },
    });
    const [body] = await Factory.of('post')
      .times(1)
      .with(1, 'comments', { text: 'Hi' })
      .payloadFor({ tags: [tag] });
    expect(body).to.deep.include({ tags: [tag.id], comments: [{ text: 'Hi' }] });
    expect(await rowCounts(Factory.orm)).to.eql({ tag: 1, account: 1, user: 1 });
  });
});

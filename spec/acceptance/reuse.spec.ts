import { expect } from 'chai';
import { associate, Factory } from 'mikro-factory';
import { rowCounts } from '../support/database.js';

describe('reuse', () => {
  it('gives every association of that type the entity, at any depth, unless the caller says otherwise', async () => {
    const account = await Factory.create('account');
    const comments = Factory.of('comment').trait('signed').reuse(account);
    await comments.times(2).create();
    expect(await rowCounts(Factory.orm)).to.eql({ account: 1, user: 4, post: 2, comment: 2 });
    expect(comments.build({ author: { account: associate() } }).author.account).not.to.equal(account);
  });
});

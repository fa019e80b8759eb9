import { expect, use } from 'chai';
import { Factory } from 'mikro-factory';
import { chaiFactory } from 'mikro-factory/chai';
import { rowCounts } from '../support/database.js';
import { rejection } from '../support/helpers.js';

use(chaiFactory);

describe('one entity', () => {
  it('is saved, checked and removed', async () => {
    const post = Factory.build('post');
    await expect(post).not.to.be.persisted();
    expect(await Factory.save(post)).to.equal(post);
    await expect(post).to.be.persisted();
    post.title = 'Edited';
    await Factory.save(post);
    await Factory.repository('post').assert.exists({ title: 'Edited' });
    await Factory.remove(post);
    await Factory.em.flush();
    expect(await Factory.isPersisted(post)).to.equal(false);
    expect((await rejection(expect(post).to.be.persisted())).message).to.equal(
      'expected the Post to be persisted, but it has no row',
    );
    expect(await rowCounts(Factory.orm)).to.eql({ account: 1, user: 1 });
  });
});

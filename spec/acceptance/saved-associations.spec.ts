import { expect } from 'chai';
import { associate, Factory } from 'mikro-factory';
import { rowCounts } from '../support/database.js';
import { factory, fails } from '../support/helpers.js';

describe('a saved() association', () => {
  const post = factory({ author: associate().saved(), slug: self => `by-${self.author.id}` }, { parent: 'post' });

  it('is a stub under the synchronous strategies', async () => {
    for (const made of [post.build(), post.stub()]) expect(made.slug).to.equal(`by-${made.author.id}`).and.match(/\d$/);
    expect(post.attributesFor().slug).to.match(/^by-\d+$/);
    expect(post.build().id).to.equal(undefined);
    expect(await rowCounts(Factory.orm)).to.eql({});
  });

  it('is not saved by accident along with a built owner', async () => {
    await fails(Factory.save(post.build()), 'STUB_SAVED');
  });
});

import { expect } from 'chai';
import { Factory } from 'mikro-factory';
import { rowCounts } from '../support/database.js';

describe('saved and deleteSaved', () => {
  it('list and delete what create made, and nothing else', async () => {
    await Factory.insert('tag');
    const comment = await Factory.of('comment')
      .with(1, 'replies')
      .with(2, 'post.tags')
      .with(1, 'post.author.teams')
      .create();
    expect(Factory.saved()).to.include.members([comment, comment.post.unwrap()]);
    await Factory.deleteSaved();
    await Factory.em.flush();
    expect([Factory.saved(), await rowCounts(Factory.orm)]).to.eql([[], { tag: 1 }]);
  });
});

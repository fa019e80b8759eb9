import { expect } from 'chai';
import { defineStory, Factory } from 'mikro-factory';
import { fails } from '../support/helpers.js';

describe('a story that is loading', () => {
  const pooled = defineStory('pooled', async f => {
    const tags = f.addToPool('tags', await Factory.createList('tag', 2));
    const extra = f.addToPool('tags', await Factory.create('tag'));
    const post = await Factory.create('post', { tags: () => f.randomSet('tags', 3) });
    return { all: [...tags, extra], post, picked: Factory.story('pooled').random('tags') };
  });

  for (const turn of ['first', 'next']) {
    it(`picks from the pools that it has filled in the ${turn} test`, async () => {
      const { all, post, picked } = await pooled.load();
      expect(post.tags.getItems()).to.have.members(all);
      expect(all).to.include(picked);
      expect(pooled.randomSet('tags', 3)).to.have.members(all);
      await fails(() => pooled.randomSet('tags', 4), 'NOT_FOUND', 'there are 3');
    });
  }

  it('is told how to fill a pool', async () => {
    await fails(defineStory('dry', f => f.random('tags')).load(), 'NOT_FOUND', "f.addToPool('tags', items)");
    await fails(defineStory('hasty', f => f.addToPool('tags', Promise.resolve([]))).load(), 'INVALID_INPUT', 'Await');
  });
});

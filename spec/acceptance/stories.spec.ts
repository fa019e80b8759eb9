import { expect } from 'chai';
import { defineStory, Factory } from 'mikro-factory';
import { withStory } from 'mikro-factory/mocha';
import { blog } from '../../factories/blog.story.js';
import { rowCounts } from '../support/database.js';
import { fails, rejection } from '../support/helpers.js';

describe('a story', () => {
  for (const turn of ['first', 'next']) {
    it(`runs once in the ${turn} test, with the stories that it loads`, async () => {
      const [state, again] = await Promise.all([
        blog.load(),
        Factory.story('blog').load(),
        Factory.story('tags').load(),
      ]);
      expect(again).to.equal(state);
      expect(await rowCounts(Factory.orm)).to.eql({ tag: 4, account: 1, user: 1, post: 3, post_tags: 6 });
    });
  }

  it('says when it is unknown, not loaded, or loads itself', async () => {
    await fails(Factory.story('blgo').load(), 'UNKNOWN_FACTORY', 'Did you mean "blog"?');
    await fails(() => blog.random('posts'), 'NOT_FOUND', 'not loaded');
    defineStory('hen', () => Factory.story('egg').load());
    await fails(defineStory('egg', () => Factory.story('hen').load()).load(), 'CYCLE', 'egg > hen > egg');
  });

  it('runs again after a batch that it was loaded in has failed', async () => {
    await rejection(Factory.batch(() => blog.load().then(() => Promise.reject(new Error('abort')))));
    await blog.load();
    await Factory.repository('post').assert.count(3);
  });

  describe('given to withStory', () => {
    withStory(blog);

    it('is loaded before the test, and its lists are pools', async () => {
      expect(blog.state.posts).to.include(blog.random('posts')).and.have.members(blog.randomSet('posts', 3));
      expect(blog.randomRange('posts', 1, 2).length).to.be.within(1, 2);
      await fails(() => blog.random('post'), 'NOT_FOUND', 'Did you mean "posts"?');
    });
  });
});

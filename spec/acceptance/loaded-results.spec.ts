import { wrap } from '@mikro-orm/core';
import { expect } from 'chai';
import { Factory } from 'mikro-factory';
import { Comment, Post } from '../app/entities.js';
import { readRelations } from '../types/loaded.js';

describe('the relations that `TypeOptions.loaded` types as loaded', () => {
  it('are loaded along a path under create, build and stub', async () => {
    expect(await readRelations()).to.eql(Array(6).fill(['Hello', 0, 'Ada', 1, 1, 0]));
  });

  it('are loaded if they lead to an earlier result or a default', async () => {
    const post = await Factory.create(Post, { title: 'Given' });
    const given = await Factory.create(Comment, { post });
    expect([given.post.$.title, post.comments.$.length]).to.eql(['Given', 1]);

    await Factory.createDefault(Post, { title: 'Default' });
    const { $ } = (await Factory.create(Comment)).post;
    expect([$.title, $.comments.$.length]).to.eql(['Default', 1]);
  });

  it('are not loaded if they are given by key, until they are populated', async () => {
    const { id } = await Factory.insert(Post, { title: 'By key' });
    const comment = await Factory.create(Comment, { post: id });
    expect(wrap(comment.post.$).isInitialized()).to.equal(false);
    await Factory.em.populate(comment, ['post']);
    expect(comment.post.$.title).to.equal('By key');
  });
});

import { expect } from 'chai';
import { associate, Factory } from 'mikro-factory';
import { Account, Post } from '../app/entities.js';
import { rowCounts, sqlOf } from '../support/database.js';

describe('build', () => {
  it('makes real instances with their associations, and sends no SQL', async () => {
    let post;
    expect(await sqlOf(Factory.orm, () => (post = Factory.build('post', 'tagged')))).to.eql([]);
    expect(Object.getPrototypeOf(post)).to.equal(Post.prototype);
    expect(post.id).to.equal(undefined);
    expect(post.author.account).to.be.instanceOf(Account);
    expect(post.author.posts.getItems()).to.eql([post]);
    expect(post.tags.getItems().map(tag => tag.posts[0])).to.eql([post, post]);
  });

  it('is not saved through a saved parent by a later query or flush', async () => {
    const author = await Factory.create('user');
    const tag = await Factory.create('tag');
    const post = Factory.build('post', { author, tags: [tag] });
    Factory.build('profile', { user: author });
    await Factory.em.find(Post, {});
    await Factory.em.flush();
    expect(post.author).to.equal(author);
    expect(await rowCounts(Factory.orm)).to.eql({ account: 1, user: 1, tag: 1 });
  });

  it('is not saved through a saved child, or a parent that is waiting for a flush', async () => {
    const post = await Factory.create('post');
    const account = Factory.em.create(Account, { name: 'Pending' });
    Factory.build('user', { posts: [post], account });
    await Factory.em.flush();
    expect(await rowCounts(Factory.orm)).to.eql({ account: 2, user: 1, post: 1 });
  });

  it('is saved whole when the user persists it', async () => {
    const author = await Factory.create('user');
    await Factory.em.persist(Factory.build('post', 'tagged', { author })).flush();
    expect(await rowCounts(Factory.orm)).to.eql({ account: 1, user: 1, post: 1, tag: 2, post_tags: 2 });
  });

  it('takes a key for a relation without touching the EntityManager', () => {
    expect(Factory.build('post', { author: 7 }).author.id).to.equal(7);
    expect(Factory.em.getUnitOfWork().getIdentityMap().values()).to.eql([]);
  });

  it('saves an association marked saved(), and nothing else', async () => {
    const builder = Factory.of('post').fill({ author: associate().saved(), slug: post => `by-${post.author.id}` });
    const post = await builder.buildAsync();
    await Factory.em.flush();
    expect(post.slug).to.equal(`by-${post.author.id}`);
    expect(await rowCounts(Factory.orm)).to.eql({ account: 1, user: 1 });
  });
});

import { ref } from '@mikro-orm/core';
import { expect } from 'chai';
import { associate, Factory, many } from 'mikro-factory';
import { rowCounts, sqlOf } from '../support/database.js';
import { factory, fails } from '../support/helpers.js';

describe('the value of a relation', () => {
  it('may be an entity, a Ref or a key, and saves the same foreign key', async () => {
    const post = await Factory.create('post');
    for (const value of [post, ref(post), post.id]) {
      const comment = await Factory.create('comment', { post: value });
      expect(comment.post.unwrap()).to.equal(post);
    }
    expect(await Factory.repository('comment').count({ post: post.id })).to.equal(3);
    expect(post.comments).to.have.lengthOf(3);
  });

  it('may be null, a builder, or overrides for the associated factory', async () => {
    expect((await Factory.create('comment', 'signed', { author: null })).author).to.equal(null);
    expect((await Factory.create('post', { author: Factory.of('admin_user') })).author.role).to.equal('admin');
    const byAdmin = factory({ author: associate('admin_user') }, { parent: 'post' });
    expect((await byAdmin.create({ author: { name: 'Ada' } })).author).to.include({ name: 'Ada', role: 'admin' });
  });

  it('may be a list of all those for a collection', async () => {
    const [one, two] = await Factory.createList('tag', 2);
    const post = await Factory.create('post', { tags: [one, two.id, { name: 'third' }, Factory.of('tag').times(2)] });
    expect(post.tags).to.have.lengthOf(5);
    await Factory.em.flush();
    expect(await rowCounts(Factory.orm)).to.include({ tag: 5, post_tags: 5 });
  });

  it('moves saved children to their new owner, from either side', async () => {
    const post = await Factory.create('post');
    const former = post.author;
    const user = await Factory.create('user', { posts: [post] });
    await Factory.create('tag', { posts: [post] });
    expect([former.posts.length, post.tags.length]).to.eql([0, 1]);
    expect(await sqlOf(Factory.orm, () => Factory.em.flush())).to.eql([]);
    await Factory.repository('post').assert.exists({ author: user, tags: post.tags[0] });
  });

  it('is refused when it is of another entity, or no key', async () => {
    await fails(
      () => Factory.build('post', { author: Factory.build('tag') }),
      'INVALID_INPUT',
      'post > author',
      'holds a User, but got a Tag',
    );
    await fails(() => Factory.build('post', { author: associate('tag') }), 'INVALID_INPUT', '"tag" makes a Tag');
    await fails(() => Factory.build('post', { author: true }), 'INVALID_INPUT', 'got true');
    await fails(() => Factory.build('post', { author: many(2) }), 'INVALID_INPUT', 'holds one object');
    await fails(() => Factory.build('post', { author: 'admin_user' }), 'INVALID_INPUT', '`associate(name)`');
    await fails(() => Factory.build('post', { comments: 3 }), 'INVALID_INPUT', '`many(3)`');
    await fails(() => Factory.of('post').with('comments', 3), 'INVALID_INPUT', "`with(3, 'comments')`");
  });

  it('may be a promise, which an async strategy awaits', async () => {
    const post = await Factory.create('post', { author: Factory.create('user'), tags: [Factory.create('tag')] });
    expect(await rowCounts(Factory.orm)).to.eql({ account: 1, user: 1, post: 1, tag: 1, post_tags: 1 });
    await fails(
      () => Factory.build('post', { author: Promise.resolve(post.author) }),
      'ASYNC_IN_SYNC',
      'post > author',
    );
  });

  it('is wired both ways, once, when two factories associate each other one to one', async () => {
    const user = await Factory.create('user', 'with_profile');
    const profile = await Factory.create('profile', { user: associate('user', 'with_profile') });
    expect(user.profile.user).to.equal(user);
    expect(profile.user.profile).to.equal(profile);
    expect(await rowCounts(Factory.orm)).to.eql({ account: 2, user: 2, profile: 2 });
  });

  it('can be read by a closure before its owner exists', () => {
    const user = Factory.build('user', {
      name: 'Ada',
      handle: self => `${self.posts.length}:${self.posts[0].title}`,
      posts: many(2, { title: post => `By ${post.author.name}` }),
    });
    expect(user.handle).to.equal('2:By Ada');
    expect(user.posts[1].author).to.equal(user);
  });

  it('has no key to read until it is saved', async () => {
    for (const strategy of ['build', 'create', 'attributesFor', 'insert']) {
      await fails(
        () => Factory[strategy]('post', { slug: post => `${post.author.account.id}` }),
        'UNSAVED_KEY',
        'post > slug',
        '.saved()',
      );
    }
    const post = await Factory.create('post', { slug: self => self.author.name });
    expect(post.author.id).to.be.a('number');
  });
});

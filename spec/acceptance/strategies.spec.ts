import { Collection, ref, wrap } from '@mikro-orm/core';
import { expect } from 'chai';
import { associate, Factory, many } from 'mikro-factory';
import { Account, Post, User } from '../app/entities.js';
import { rowCounts, sqlOf } from '../support/database.js';
import { factory, fails } from '../support/helpers.js';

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
    await fails(() => builder.build(), 'ASYNC_IN_SYNC', 'buildAsync');
    const post = await builder.buildAsync();
    await Factory.em.flush();
    expect(post.slug).to.equal(`by-${post.author.id}`);
    expect(await rowCounts(Factory.orm)).to.eql({ account: 1, user: 1 });
  });
});

describe('attributesFor', () => {
  it('gives plain data without associations or transients', () => {
    const attributes = Factory.attributesFor('admin_user', { postCount: 2 });
    expect(Object.getPrototypeOf(attributes)).to.equal(Object.prototype);
    expect(attributes).to.have.all.keys('name', 'email', 'handle', 'role');
  });

  it('gives a closure a built association, with no SQL', async () => {
    let attributes;
    const overrides = {
      author: undefined,
      slug: post => `${post.author.constructor.name}-${post.author.account.plan}`,
    };
    expect(await sqlOf(Factory.orm, () => (attributes = Factory.attributesFor('post', overrides)))).to.eql([]);
    expect(attributes.slug).to.equal('User-free');
    expect(attributes).not.to.have.property('author');
  });

  it('keeps the associations that the caller gave', () => {
    const author = Factory.build('user');
    expect(Factory.attributesFor('post', { author }).author).to.equal(author);
    expect(Factory.attributesFor('post', { author: 5 }).author).to.equal(5);
    expect(Factory.attributesFor('post', { author: { name: 'Ada' } }).author).to.include({
      name: 'Ada',
      handle: 'ada',
    });
    expect(Factory.attributesFor('user', { posts: many(2) }).posts.map(post => 'author' in post)).to.eql([
      false,
      false,
    ]);
  });

  it('makes lists, and waits for async closures in its async form', async () => {
    expect(Factory.attributesForList('tag', 2, f => ({ name: `t${f.index}` }))).to.eql([
      { name: 't0' },
      { name: 't1' },
    ]);
    expect(await Factory.of('tag').attributesForAsync({ name: async () => 'late' })).to.eql({ name: 'late' });
  });
});

describe('stub', () => {
  it('looks saved, with no SQL', async () => {
    let user;
    expect(await sqlOf(Factory.orm, () => (user = Factory.stub('user', { postCount: 2 })))).to.eql([]);
    expect(user.id).to.be.greaterThan(1000);
    expect(user.account.id).to.be.greaterThan(1000).and.not.equal(user.id);
    expect(user.createdAt).to.be.instanceOf(Date);
    expect(user.posts).to.be.instanceOf(Collection).and.have.lengthOf(2);
    expect(user.posts[0].author).to.equal(user);
    expect(wrap(user).toObject().id).to.equal(user.id);
  });

  it('lets closures read keys', () => {
    const post = Factory.stub('post', { slug: self => `${self.author.id}/${self.id}` });
    expect(post.slug).to.equal(`${post.author.id}/${post.id}`);
  });

  it('runs afterStub and no other hook', async () => {
    const ran = [];
    const hooks = Object.fromEntries(
      ['afterBuild', 'afterCreate', 'afterStub'].map(name => [name, () => ran.push(name)]),
    );
    await factory({}, { parent: 'tag', ...hooks })
      .times(2)
      .stubAsync();
    expect(ran).to.eql(['afterStub', 'afterStub']);
  });

  it('cannot be saved by any route', async () => {
    const [stub] = Factory.stubList('user', 1);
    await fails(Factory.save(stub), 'STUB_SAVED');
    await fails(Factory.create('post', { author: stub }), 'STUB_SAVED');
    await fails(Factory.insert('post', { author: stub }), 'STUB_SAVED');
    await fails(Factory.em.fork().persist(stub).flush(), 'STUB_SAVED');
    expect(await rowCounts(Factory.orm)).to.eql({});
  });
});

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

describe('a custom strategy', () => {
  it('gets the graph through the interface of the built-in ones', async () => {
    Factory.registerStrategy('census', {
      makes: 'stubs',
      result: made => made.objects.map(object => object.constructor),
    });
    Factory.registerStrategy('key', { saves: true, result: made => made.save().then(() => made.value.id) });
    expect(Factory.run('census', 'post')).to.eql([Account, User, Post]);
    await Factory.repository('tag').assert.exists({ id: await Factory.run('key', 'tag', { name: 'x' }), name: 'x' });
    expect(Factory.run('build', 'tag', f => ({ name: f.strategy })).name).to.equal('build');
  });

  it('is checked', async () => {
    await fails(() => Factory.run('biuld', 'tag'), 'INVALID_INPUT', 'Did you mean "build"?');
    await fails(() => Factory.registerStrategy('create', { result: () => 1 }), 'INVALID_INPUT', 'built-in');
    await fails(() => Factory.registerStrategy('broken', {}), 'INVALID_INPUT', '`result`');
  });
});

import { mock } from 'node:test';
import { RequestContext, wrap } from '@mikro-orm/core';
import { expect } from 'chai';
import { associate, Factory, many } from 'mikro-factory';
import { Comment, Post, Tag, User } from '../app/entities.js';
import { insertedTables, rowCounts, sqlOf } from '../support/database.js';
import { factory, fails, rejection } from '../support/helpers.js';

const managed = (em = Factory.em) => em.getUnitOfWork().getIdentityMap().values();

describe('create', () => {
  it('saves an auto-loaded factory, with allowGlobalContext off and outside any context', async () => {
    expect(Factory.orm.config.get('allowGlobalContext')).to.equal(false);
    const admin = await Factory.create('admin_user', 'suspended', { postCount: 2 });
    const stored = await Factory.orm.em.fork().findOneOrFail(User, admin.id, { populate: ['posts'] });
    expect(stored).to.include({ role: 'admin', email: admin.email });
    expect(stored.suspendedAt).to.be.instanceOf(Date);
    expect(await rowCounts(Factory.orm)).to.eql({ account: 1, user: 1, post: 2 });
  });

  it('leaves its results managed and clean', async () => {
    const post = await Factory.create('post', 'tagged');
    expect(await Factory.em.findOne(Post, post.id)).to.equal(post);
    expect(await sqlOf(Factory.orm, () => Factory.em.flush())).to.eql([]);
    post.author.name = 'Changed';
    await Factory.em.flush();
    await Factory.repository('user').assert.exists({ name: 'Changed' });
  });

  it('sends one insert per table for a list of 100 graphs', async () => {
    const statements = await sqlOf(Factory.orm, () => Factory.createList('post', 100, 'tagged'));
    expect(insertedTables(statements)).to.eql(['account', 'post', 'post_tags', 'tag', 'user']);
    expect(await rowCounts(Factory.orm)).to.eql({ account: 100, user: 100, post: 100, tag: 200, post_tags: 200 });
  });

  it('runs entity hooks and onCreate, and keeps an explicit date', async () => {
    const createdAt = new Date('2001-02-03T04:05:06Z');
    expect((await Factory.create('comment', { text: 'one two three' })).wordCount).to.equal(3);
    await Factory.repository('user').assert.exists({ id: (await Factory.create('user', { createdAt })).id, createdAt });
  });

  it('makes no row for an overridden association, and refers to a parent from another fork', async () => {
    const { id } = await Factory.create('user');
    const other = Factory.orm.em.fork();
    await Factory.createList('post', 2, { author: await other.findOneOrFail(User, id) });
    await Promise.all([other.flush(), Factory.em.flush()]);
    expect(await rowCounts(Factory.orm)).to.eql({ account: 1, user: 1, post: 2 });
  });

  it('saves a built entity that it is given', async () => {
    const author = Factory.build('user');
    await Factory.create('post', { author });
    expect(managed()).to.include(author);
  });

  it('leaves pending changes unflushed, those of a shared parent too', async () => {
    const [post, tag] = [await Factory.create('post'), await Factory.create('tag')];
    Factory.em.create(Tag, { name: 'pending' });
    post.title = 'Edited';
    post.tags.add(tag);
    const statements = await sqlOf(Factory.orm, () => Factory.create('comment', { post }));
    expect(statements).to.have.lengthOf(1);
    await Factory.em.flush();
    await Factory.repository('post').assert.exists({ title: 'Edited', tags: tag });
    await Factory.repository('tag').assert.exists({ name: 'pending' });
  });

  it('does not walk the other children of a shared parent', async () => {
    const author = await Factory.create('user', { postCount: 1 });
    const [sibling] = author.posts;
    let visits = 0;
    const { comments } = sibling;
    Object.defineProperty(sibling, 'comments', { get: () => (visits++, comments) });
    const post = await Factory.create('post', { author });
    expect(visits).to.equal(0);
    expect(author.posts.getItems()).to.eql([sibling, post]);
  });

  it('writes nothing and leaves nothing behind when a row is refused', async () => {
    const author = await Factory.create('user');
    const before = managed();
    const error = await fails(
      Factory.createList('post', 2, { author, tags: [{ name: 'twice' }] }),
      'SAVE_FAILED',
      'post > tags',
      'factories/tag.ts:3',
    );
    expect(error.cause.name).to.equal('UniqueConstraintViolationException');
    await fails(Factory.create('post', { author: 987654 }), 'SAVE_FAILED');
    await Factory.em.flush();
    expect(managed()).to.eql(before);
    expect(author.posts).to.have.lengthOf(0);
    expect(await rowCounts(Factory.orm)).to.eql({ account: 1, user: 1 });
  });

  it('can save a built parent after a call that it was given to failed', async () => {
    const author = Factory.build('user');
    await fails(Factory.create('post', { author, tags: many(2, { name: 'twice' }) }), 'SAVE_FAILED');
    await Factory.create('post', { author });
    expect(await rowCounts(Factory.orm)).to.eql({ account: 1, user: 1, post: 1 });
  });

  it('names a required property that has no value', async () => {
    await fails(factory({}, { class: Tag, autofill: false }).create(), 'MISSING_ATTRIBUTE', 'Tag.name is required');
  });

  it('gives concurrent calls distinct keys, and lets each fail on its own', async () => {
    const users = await Promise.all(Array.from({ length: 20 }, () => Factory.create('user')));
    expect(new Set(users.map(user => user.id)).size).to.equal(20);
    const race = () => Promise.allSettled(['a', 'a', 'b'].map(name => Factory.create('tag', { name })));
    const statuses = outcomes => outcomes.map(outcome => outcome.status).sort();
    expect(statuses(await race())).to.eql(['fulfilled', 'fulfilled', 'rejected']);
    await Factory.repository('tag').truncate();
    expect(statuses(await Factory.em.transactional(race))).to.eql(['fulfilled', 'fulfilled', 'rejected']);
    await Factory.repository('tag').assert.count(2);
  });

  it('uses the EntityManager of the current context or transaction, or the one it is told to', async () => {
    await RequestContext.create(Factory.orm.em, async () => {
      expect(wrap(await Factory.create('tag'), true).__em).to.equal(RequestContext.getEntityManager());
    });
    const aborted = Factory.em.transactional(async em => {
      const tag = await Factory.create('tag');
      expect(managed(em)).to.include(tag);
      throw new Error('abort');
    });
    expect((await rejection(aborted)).message).to.equal('abort');
    const em = Factory.orm.em.fork();
    const tags = [await Factory.using(em).create('tag'), await Factory.of('tag').using(em).create()];
    expect(managed(em)).to.eql(tags);
    await Factory.repository('tag').assert.count(3);
  });

  it('finishes while fake timers are on', async () => {
    mock.timers.enable({ apis: ['setTimeout', 'setInterval', 'Date'] });
    try {
      await Factory.create('post');
      await Factory.beginTest('another');
      expect(await rowCounts(Factory.orm)).to.eql({});
    } finally {
      mock.timers.reset();
    }
  });

  it('saves a saved() association first, in the same transaction', async () => {
    const builder = Factory.of('post').fill({ slug: post => `by-${post.author.id}`, author: associate().saved() });
    await fails(builder.create({ tags: many(2, { name: 'twice' }) }), 'SAVE_FAILED');
    expect(await rowCounts(Factory.orm)).to.eql({});
    const post = await builder.create();
    expect(post.slug).to.equal(`by-${post.author.id}`);
    expect(post.author.posts.getItems()).to.eql([post]);
  });

  describe('hooks', () => {
    it('run in order, and what afterCreate changes is saved', async () => {
      const seen = [];
      const note = name => tag => seen.push([name, tag.id !== undefined]);
      const hooks = {
        afterBuild: note('afterBuild'),
        beforeCreate: note('beforeCreate'),
        afterCreate: [note('afterCreate'), tag => (tag.name = `tag ${tag.id}`)],
      };
      const tag = await factory({}, { parent: 'tag', ...hooks }).create();
      expect(seen).to.eql([
        ['afterBuild', false],
        ['beforeCreate', false],
        ['afterCreate', true],
      ]);
      await Factory.repository('tag').assert.exists({ name: `tag ${tag.id}` });
    });

    it('see the new rows through any EntityManager, and can create more', async () => {
      const counts = [];
      await Factory.of('post')
        .afterCreate(async (post, f) => {
          await Factory.create('comment', { post });
          post.comments.add(Factory.build('comment', { post }));
          counts.push(await f.em.count(Post), await Factory.orm.em.fork().count(Comment));
        })
        .create();
      expect(counts).to.eql([1, 1]);
      await Factory.repository('comment').assert.count(2);
    });

    it('take everything back when they throw', async () => {
      const failing = Factory.of('post').afterCreate(async (post, f) => {
        await Factory.create('tag');
        f.em.create(Comment, { text: 'pending', post });
        throw new Error('mail server is down');
      });
      await fails(failing.create(), 'ATTRIBUTE_FAILED', 'The `afterCreate` hook threw: mail server is down');
      await Factory.em.flush();
      expect([managed(), Factory.saved(), await rowCounts(Factory.orm)]).to.eql([[], [], {}]);
    });

    it('that create their own factory without end are a CYCLE', async () => {
      const endless = factory({}, { parent: 'account', afterCreate: () => endless.create() });
      await fails(endless.create(), 'CYCLE');
      expect(await rowCounts(Factory.orm)).to.eql({});
    });
  });

  describe('with a custom persist', () => {
    it('calls it once the parents are saved, and saves the children after', async () => {
      const keys = [];
      const persist = async (post, f) => {
        keys.push(post.author.id);
        const { title, slug, body, position, status } = post;
        post.id = await f.em.insert(Post, { title, slug, body, position, status, author: post.author.id });
      };
      const post = await factory({ comments: many(2) }, { parent: 'post', persist }).create();
      await Factory.em.flush();
      expect(keys).to.eql([post.author.id]);
      expect(await rowCounts(Factory.orm)).to.eql({ account: 1, user: 1, post: 1, comment: 2 });
    });
  });
});

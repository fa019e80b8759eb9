import { expect, use } from 'chai';
import { defineStory, Factory } from 'mikro-factory';
import { chaiFactory } from 'mikro-factory/chai';
import { withStory } from 'mikro-factory/mocha';
import { blog } from '../../factories/blog.story.js';
import { Comment, Post, Tag } from '../app/entities.js';
import { rowCounts, sqlOf } from '../support/database.js';
import { fails, rejection } from '../support/helpers.js';

use(chaiFactory);

describe('a repository', () => {
  const tags = Factory.repository('tag');
  const names = list => list.map(tag => tag.name);
  let made;
  beforeEach(async () => (made = await Factory.of('tag').distribute('name', ['beta', 'gamma', 'alpha']).create()));

  it('counts and finds, giving the entities that create gave', async () => {
    expect([await tags.count(), await tags.count({ name: 'beta' }), await tags.inner.count()]).to.eql([3, 1, 3]);
    expect(await tags.all()).to.have.ordered.members(made);
    expect(names([await tags.first(), await tags.last(), await tags.first('name'), await tags.last('name')])).to.eql([
      'beta',
      'alpha',
      'alpha',
      'gamma',
    ]);
    expect([await tags.find(made[1].id), await tags.find({ name: 'alpha' })]).to.have.ordered.members(made.slice(1));
    expect(names(await tags.findBy({ name: { $like: '%ma' } }))).to.eql(['gamma']);
    await fails(tags.find({ name: 'delta' }), 'NOT_FOUND', "Tag matching { name: 'delta' }");
    await fails(Factory.repository('post').first(), 'NOT_FOUND');
  });

  it('shows the database, and neither flushes nor loses pending changes', async () => {
    await Factory.orm.em.fork().nativeUpdate(Tag, { name: 'beta' }, { name: 'updated' });
    made[1].name = 'pending';
    Factory.em.create(Tag, { name: 'unflushed' });
    expect(names(await tags.all())).to.eql(['updated', 'gamma', 'alpha']);
    expect(names(made)).to.eql(['updated', 'pending', 'alpha']);
  });

  it('picks at random', async () => {
    expect(made)
      .to.include(await tags.random())
      .and.include(await tags.randomOrCreate());
    expect(await tags.randomSet(3)).to.have.members(made);
    expect((await tags.randomRange(1, 2)).length).to.be.within(1, 2);
    expect((await tags.randomOrCreate({ name: 'new' })).name).to.equal('new');
    await fails(tags.randomSet(5), 'NOT_FOUND', 'there are 4');
    await fails(tags.random({ name: 'none' }), 'NOT_FOUND');
  });

  it('applies the overrides of findOrCreate to a new row only', async () => {
    const users = Factory.repository('user');
    const ada = await users.findOrCreate({ name: 'Ada' }, { handle: 'first' });
    expect(await users.findOrCreate({ name: 'Ada' }, { handle: 'second' }))
      .to.equal(ada)
      .and.include({ handle: 'first' });
  });

  it('truncates', async () => {
    await tags.truncate();
    await Factory.em.flush();
    await tags.assert.empty();
  });

  it('asserts on counts, each up to its boundary', async () => {
    const boundaries = {
      count: [3, 2],
      countGreaterThan: [2, 3],
      countGreaterThanOrEqual: [3, 4],
      countLessThan: [4, 3],
      countLessThanOrEqual: [3, 2],
    };
    for (const [method, [holds, breaks]] of Object.entries(boundaries)) {
      await tags.assert[method](holds);
      await fails(tags.assert[method](breaks), 'NOT_FOUND', 'but found 3');
    }
    await fails(tags.assert.empty(), 'NOT_FOUND');
    await fails(tags.assert.notExists({ name: 'beta' }), 'NOT_FOUND', "name: 'beta'");
  });

  it('shows the nearest rows when an assertion fails', async () => {
    await fails(tags.assert.exists({ name: 'gama' }), 'NOT_FOUND', /nearest rows:\n +\{ id: \d+, name: 'gamma' \}/);
  });
});

describe('reload', () => {
  it('reads an entity again in place, with its loaded collections', async () => {
    const post = await Factory.create('post', 'tagged');
    const { author } = post;
    const app = Factory.orm.em.fork();
    const theirs = await app.findOneOrFail(Post, post.id, { populate: ['tags'] });
    theirs.title = 'Edited';
    theirs.tags.remove(theirs.tags[0]);
    app.create(Comment, { text: 'Hi', post: theirs });
    await app.flush();
    expect(await Factory.reload(post))
      .to.equal(post)
      .and.include({ title: 'Edited', author });
    expect([post.tags.length, post.comments[0].text]).to.eql([1, 'Hi']);
    expect(await sqlOf(Factory.orm, () => Factory.em.flush())).to.eql([]);
  });

  it('refuses unsaved changes unless told to discard them', async () => {
    const post = await Factory.create('post', { title: 'Stored' });
    post.title = 'Forgotten';
    post.tags.add(await Factory.create('tag'));
    await fails(Factory.reload(post), 'UNSAVED_CHANGES', 'title, tags');
    await Factory.reload(post, { discard: true });
    await Factory.em.flush();
    expect([post.title, post.tags.length, (await rowCounts(Factory.orm)).post_tags]).to.eql(['Stored', 0, undefined]);
  });

  it('says when the row is gone, or never was', async () => {
    const tag = await Factory.create('tag');
    await Factory.em.nativeDelete(Tag, tag.id);
    await fails(Factory.reload(tag), 'NOT_FOUND', 'any more');
    await fails(Factory.reload(Factory.build('tag')), 'NOT_FOUND', 'not saved');
    await fails(Factory.reload({}), 'INVALID_INPUT');
  });
});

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

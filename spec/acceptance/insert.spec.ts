import { expect } from 'chai';
import { Factory, many } from 'mikro-factory';
import { Membership } from '../app/entities.js';
import { insertedTables, rowCounts, sqlOf } from '../support/database.js';
import { factory, fails } from '../support/helpers.js';

describe('insert', () => {
  it('writes plain rows with one statement per table, and returns them with their keys', async () => {
    let rows;
    const statements = await sqlOf(
      Factory.orm,
      async () => (rows = await Factory.insertList('post', 50, 'published', 'tagged')),
    );
    expect(insertedTables(statements)).to.eql(['account', 'post', 'post_tags', 'tag', 'user']);
    expect(Object.getPrototypeOf(rows[0])).to.equal(Object.prototype);
    expect(Factory.em.getUnitOfWork().getIdentityMap().values()).to.eql([]);
    const stored = await Factory.repository('post').all();
    expect(stored.map(post => [post.id, post.title, post.author.id, post.publishedAt])).to.eql(
      rows.map(row => [row.id, row.title, row.author, row.publishedAt]),
    );
    expect(await rowCounts(Factory.orm)).to.eql({ account: 50, user: 50, post: 50, tag: 100, post_tags: 100 });
  });

  it('writes initializers, onCreate values, embeddables, JSON and pivot columns', async () => {
    const settings = { quote: 'it\'s a ? \\ "test"', list: [1] };
    const member = { name: "O'Hara ?", settings, account: { address: { city: 'Leeds' } }, 'pivot.role': 'admin' };
    await Factory.of('team').with(1, 'members', member).insert();
    const user = await Factory.repository('user').first();
    expect(user).to.deep.include({ name: "O'Hara ?", role: 'member', settings });
    expect(user.createdAt).to.be.a('date');
    expect((await Factory.repository('account').first()).address).to.include({ city: 'Leeds' });
    await Factory.repository(Membership).assert.count(1, { role: 'admin' });
  });

  it('runs no entity hooks', async () => {
    await Factory.insert('comment');
    await Factory.repository('comment').assert.count(1, { wordCount: null });
  });

  it('takes entities, keys and earlier rows as parents, and saved children', async () => {
    const [entity, row] = [await Factory.create('user'), await Factory.insert('user')];
    const posts = await Factory.of('post').distribute('author', [entity, entity.id, row]).insert();
    expect(posts.map(post => post.author)).to.eql([entity.id, entity.id, row.id]);
    const adopter = await Factory.insert('user', { posts: [posts[0].id] });
    await Factory.repository('post').assert.count(1, { author: adopter.id });
    expect((await Factory.create('post', { author: row })).author.id).to.equal(row.id);
  });

  it('gives a closure the columns of a row that is its parent, and a later flush nothing to write', async () => {
    const author = await Factory.insert('user', { name: 'Ada', settings: { a: 1 } });
    const overrides = { author, title: post => `By ${post.author.name}` };
    const made = [
      Factory.build('post', overrides),
      await Factory.insert('post', overrides),
      await Factory.create('post', overrides),
    ];
    expect(made.map(post => post.title)).to.eql(['By Ada', 'By Ada', 'By Ada']);
    expect(await sqlOf(Factory.orm, () => Factory.em.flush())).to.eql([]);
  });

  it('does not mind the hooks of a factory of which it makes none', async () => {
    await Factory.insert('user', { posts: many(0, factory({}, { parent: 'post', afterBuild: () => {} })) });
    expect(await rowCounts(Factory.orm)).to.eql({ account: 1, user: 1 });
  });

  it('orders rows of one table that refer to each other', async () => {
    const root = await Factory.of('comment')
      .reuse(await Factory.create('post'))
      .with(2, 'replies')
      .with(2, 'replies.replies')
      .insert();
    await Factory.repository('comment').assert.count(4, { parent: { parent: root.id } });
  });

  it('writes all or nothing', async () => {
    await fails(Factory.insertList('post', 3, { tags: many(1, { name: 'same' }) }), 'SAVE_FAILED');
    expect(await rowCounts(Factory.orm)).to.eql({});
  });

  it('gives each row of a long list its own key, and keeps none if a later statement fails', async () => {
    const rows = await Factory.insertList('tag', 2000, f => ({ name: `tag ${f.index}` }));
    const stored = await Factory.repository('tag').all();
    expect(stored.map(({ id, name }) => ({ id, name }))).to.eql(rows);

    const clashing = f => ({ name: f.index === 700 ? 'tag 0' : `other ${f.index}` });
    await fails(Factory.insertList('tag', 2000, clashing), 'SAVE_FAILED', /unique|duplicate/i);
    expect(await rowCounts(Factory.orm)).to.eql({ tag: 2000 });
  });

  it('refuses, by name, a factory whose hooks need an entity', async () => {
    const welcomed = factory({}, { parent: 'user', afterCreate: () => {} });
    await fails(
      Factory.insert('post', { author: welcomed }),
      'INVALID_INPUT',
      'post > author',
      '`afterCreate`',
      /"anonymous_\d+" is defined at/,
    );
  });
});

import { expect } from 'chai';
import { Factory, many } from 'mikro-factory';
import { Membership } from '../app/entities.js';
import { rowCounts } from '../support/database.js';
import { factory, fails } from '../support/helpers.js';

describe('with', () => {
  it('makes 2 online servers, and 1 offline server that has 3 sites', async () => {
    const team = await Factory.of('team')
      .with(2, 'servers', 'online')
      .andWith(1, 'servers', 'offline')
      .with(3, 'servers.sites')
      .create({ name: 'Core' });
    expect(team.servers.map(server => [server.state, server.sites.length])).to.eql([
      ['online', 0],
      ['online', 0],
      ['offline', 3],
    ]);
    expect(await rowCounts(Factory.orm)).to.eql({ team: 1, server: 3, site: 3 });
  });

  it('sets the columns of a pivot entity, from either side', async () => {
    const team = await Factory.of('team').with(2, 'members', { 'pivot.role': 'admin' }).create();
    const user = await Factory.of('user').with('teams').create();
    await Factory.create('team', { members: [user] });
    await Factory.em.flush();
    expect(team.members.map(member => member.teams.getItems())).to.eql([[team], [team]]);
    expect(user.teams).to.have.lengthOf(2);
    await Factory.repository(Membership).assert.count(2, { role: 'admin', team });
    expect(await rowCounts(Factory.orm)).to.eql({ team: 3, user: 3, account: 3, membership: 4 });
  });

  it('makes 6 posts with 4 comments each', async () => {
    await Factory.of('user').with(6, 'posts').with(4, 'posts.comments').create();
    expect(await rowCounts(Factory.orm)).to.eql({ account: 1, user: 1, post: 6, comment: 24 });
  });

  it('gives posts 0 to 3 tags from those in the database', async () => {
    await Factory.createList('tag', 5);
    const posts = await Factory.createList('post', 12, { tags: () => Factory.repository('tag').randomRange(0, 3) });
    const lengths = posts.map(post => post.tags.length);
    expect(Math.max(...lengths)).to.be.within(1, 3);
    expect(await rowCounts(Factory.orm)).to.eql({
      tag: 5,
      post: 12,
      user: 12,
      account: 12,
      post_tags: lengths.reduce((a, b) => a + b),
    });
  });

  it('goes through to-one relations and self-references', async () => {
    const post = await Factory.of('post')
      .with('author', 'suspended')
      .with('author.profile')
      .with('author.account', 'pro')
      .create();
    expect([post.author.account.plan, post.author.profile.user]).to.eql(['pro', post.author]);
    const comment = await Factory.of('comment')
      .reuse(post)
      .with('parent')
      .with(2, 'replies')
      .with(2, 'replies.replies')
      .create();
    expect(comment.parent.replies.getItems()).to.eql([comment]);
    await Factory.repository('comment').assert.count(4, { parent: { parent: comment } });
    expect(await rowCounts(Factory.orm)).to.eql({ account: 1, user: 1, profile: 1, post: 1, comment: 8 });
  });

  it('adds up calls on one path, and takes a builder, a callback or a function of overrides', () => {
    const user = Factory.of('user')
      .with(1, 'posts')
      .with(2, 'posts', f => ({ title: `Post ${f.index}` }))
      .with('posts', posts => posts.trait('tagged', 1))
      .andWith('posts', Factory.of('pinned_post'))
      .with('posts', f => ({ title: `Last ${f.index}` }))
      .build();
    expect(user.posts.map(post => [post.title, post.tags.length])).to.eql([
      ['Post 0', 1],
      ['Post 1', 1],
      ['Post 2', 1],
      ['Last 3', 0],
    ]);
    expect(user.posts[3].position).to.equal(0);
  });

  it("keeps the factory, traits and count of the definition's association", () => {
    const prolific = factory({ posts: many(2, 'pinned_post', 'published') }, { parent: 'user' });
    expect(
      prolific
        .with(3, 'posts')
        .build()
        .posts.map(post => [post.position, post.status]),
    ).to.eql(Array(3).fill([0, 'published']));
    expect(
      prolific
        .with(1, 'posts.comments')
        .build()
        .posts.map(post => post.comments.length),
    ).to.eql([1, 1]);
  });

  it('refuses a wrong path before anything is written', async () => {
    await fails(
      Factory.of('user').with(2, 'posts.coments').create(),
      'UNKNOWN_ATTRIBUTE',
      'user > posts',
      'Did you mean "comments"?',
    );
    await fails(Factory.of('user').with('name').create(), 'INVALID_INPUT', 'not a relation');
    await fails(Factory.of('post').with(2, 'author').create(), 'INVALID_INPUT', 'holds one object');
    await fails(Factory.of('post').with(1, 'tags', { 'pivot.role': 'x' }).create(), 'UNKNOWN_ATTRIBUTE', 'pivotEntity');
    await fails(() => Factory.of('user').with(2, 'posts..tags'), 'INVALID_INPUT');
    expect(await rowCounts(Factory.orm)).to.eql({});
  });
});

import { expect } from 'chai';
import { Factory } from 'mikro-factory';
import { Comment, Post, Tag } from '../app/entities.js';
import { rowCounts, sqlOf } from '../support/database.js';
import { fails } from '../support/helpers.js';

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

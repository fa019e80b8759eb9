import { expect } from 'chai';
import { Factory, many } from 'mikro-factory';
import { sqlOf } from '../support/database.js';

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

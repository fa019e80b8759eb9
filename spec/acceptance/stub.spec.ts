import { Collection, wrap } from '@mikro-orm/core';
import { expect } from 'chai';
import { Factory } from 'mikro-factory';
import { rowCounts, sqlOf } from '../support/database.js';
import { factory, fails } from '../support/helpers.js';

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

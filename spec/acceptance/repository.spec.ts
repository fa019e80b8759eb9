import { expect } from 'chai';
import { Factory } from 'mikro-factory';
import { Tag } from '../app/entities.js';
import { fails } from '../support/helpers.js';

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

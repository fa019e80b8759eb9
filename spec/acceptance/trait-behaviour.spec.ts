import { expect } from 'chai';
import { Factory, trait } from 'mikro-factory';
import { Tag } from '../app/entities.js';
import { rowCounts } from '../support/database.js';
import { factory, fails, plain } from '../support/helpers.js';

describe('a trait with options', () => {
  it('replaces how the object is saved and removed, where it is applied', async () => {
    const remote = new Set();
    const traits = { remote: trait({}, { persist: tag => remote.add(tag), remove: tag => remote.delete(tag) }) };
    const tag = factory({}, { parent: 'tag', traits });
    const made = await tag.create('remote');
    expect([[...remote], await rowCounts(Factory.orm)]).to.eql([[made], {}]);
    await Factory.remove(made);
    await tag.create();
    expect([remote.size, await rowCounts(Factory.orm)]).to.eql([0, { tag: 1 }]);
  });

  it('is named when it uses an unknown trait', async () => {
    const thing = plain({}, { traits: { veteran: trait({}, { use: 'absent' }) } });
    await fails(() => thing.build('veteran'), 'UNKNOWN_TRAIT', '"absent", which the trait "veteran" uses');
  });

  it('replaces how the object is made, and the last one wins', () => {
    const named = name => trait({}, { instantiate: () => Object.assign(new Tag(), { name }) });
    const tag = factory({ name: 'usual' }, { parent: 'tag', traits: { a: named('a'), b: named('b') } });
    expect([tag.build(), tag.build('a'), tag.build('a', 'b')].map(each => each.name)).to.eql(['usual', 'a', 'b']);
  });
});

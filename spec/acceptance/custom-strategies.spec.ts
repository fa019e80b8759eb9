import { expect } from 'chai';
import { Factory } from 'mikro-factory';
import { Account, Post, User } from '../app/entities.js';
import { fails } from '../support/helpers.js';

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

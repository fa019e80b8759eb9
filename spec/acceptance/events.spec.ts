import { expect } from 'chai';
import { Factory } from 'mikro-factory';

describe("Factory.on('run')", () => {
  it('reports each object with its path, rows and time, until it is stopped', async () => {
    const events = [];
    const stop = Factory.on('run', event => events.push(event));
    await Factory.create('post', 'published');
    Factory.build('tag');
    stop();
    Factory.build('tag');
    expect(
      events.map(({ path, factory, strategy, topLevel, rows, traits }) => [
        path,
        factory,
        strategy,
        topLevel,
        rows,
        traits,
      ]),
    ).to.eql([
      ['post', 'post', 'create', true, 3, ['published']],
      ['post > author', 'user', 'create', false, 2, []],
      ['post > author > account', 'account', 'create', false, 1, []],
      ['tag', 'tag', 'build', true, 0, []],
    ]);
    expect(events[0].duration).to.be.greaterThan(events[1].duration);
  });
});

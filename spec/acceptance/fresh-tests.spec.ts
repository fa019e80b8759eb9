import { faker } from '@faker-js/faker';
import { expect } from 'chai';
import { Factory } from 'mikro-factory';
import { Tag } from '../app/entities.js';
import { factory, fails, sleep } from '../support/helpers.js';

describe('each test', () => {
  const seen = new Set();
  before(() => seen.add(Factory.orm.em).add(Factory.em));
  const record = () => {
    expect(seen.has(Factory.em)).to.equal(false);
    seen.add(Factory.em);
  };

  it('has its own EntityManager when it is synchronous', () => void record());
  it('has its own EntityManager when it is async', () => sleep(1).then(record));
  it('has its own EntityManager when it calls done', done => void setImmediate(() => (record(), done())));

  it('has another EntityManager than the test before it', async () => {
    record();
    await Factory.beginTest('next');
    record();
  });

  it('has random data that depends on the seed and its title alone', async () => {
    const draw = async title => {
      await Factory.beginTest(title);
      return [Factory.build('user').name, faker.string.uuid(), Factory.of('tag').range(0, 500).build().length];
    };
    const first = await draw('one');
    expect(await draw('two')).not.to.eql(first);
    expect(await draw('one')).to.eql(first);
  });

  it('starts with no unique values taken, while sequences go on', async () => {
    const only = factory(f => ({ name: f.unique(() => 'only') }), { class: Tag });
    const before = Factory.next('email');
    only.build();
    await fails(() => only.build(), 'UNIQUE_EXHAUSTED');
    await Factory.beginTest('next');
    expect(only.build().name).to.equal('only');
    expect(Factory.next('email')).not.to.equal(before);
  });
});

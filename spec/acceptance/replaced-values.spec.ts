import { expect } from 'chai';
import { associate, Factory, many, sequence } from 'mikro-factory';
import { rowCounts } from '../support/database.js';
import { factory, fails, plain } from '../support/helpers.js';

describe('a closure that reads its own attribute', () => {
  it('gets the value that it replaces, evaluated once, while siblings get the final one', () => {
    const traits = { loud: { word: self => `${self.word}!` }, twice: () => ({ word: self => self.word + self.word }) };
    const thing = plain({ copy: self => self.word, word: sequence(n => `w${n}`) }, { traits });
    expect(thing.build('loud', 'twice', { word: self => `<${self.word}>` })).to.eql({
      copy: '<w1!w1!>',
      word: '<w1!w1!>',
    });
    expect(thing.build({ word: () => 'unread' }).word).to.equal('unread');
    expect(thing.build('loud').word).to.equal('w2!');
  });

  it('waits for an async one, and reports its failure', async () => {
    const thing = plain({ a: async self => (await 0, self.b + 1), b: async () => 1 });
    expect((await thing.buildAsync({ a: async self => (await 0, self.a * 10) })).a).to.equal(20);
    const broken = plain({ a: async () => Factory.next('absent') });
    await fails(broken.buildAsync({ a: self => self.a }), 'UNKNOWN_SEQUENCE', '> a');
  });

  it('is a CYCLE with nothing to replace, or by way of a sibling', async () => {
    await fails(() => plain({ a: self => self.a }).build(), 'CYCLE', 'the value that it replaces');
    await fails(() => plain({ a: 1, b: self => self.a }).build({ a: self => self.b }), 'CYCLE', 'a, b');
  });

  const adding = title => ({ posts: self => [...self.posts, associate('post', { title })] });
  const traits = { first: adding('first'), second: adding('second') };
  for (const [base, attributes, posts] of [
    ['no children', {}, 2],
    ['a child', { posts: many(1) }, 3],
  ]) {
    it(`lets two traits each add a child to ${base}`, async () => {
      const user = factory(attributes, { class: 'User', traits });
      for (const made of [
        user.build('first', 'second'),
        user.stub('first', 'second'),
        await user.create('first', 'second'),
      ]) {
        expect(made.posts.count()).to.equal(posts);
        expect(made.posts.map(post => post.title).slice(-2)).to.eql(['first', 'second']);
      }
      await user.insert('first', 'second');
      expect(await rowCounts(Factory.orm)).to.include({ user: 2, post: 2 * posts });
      expect(user.attributesFor('first', 'second')).not.to.have.property('posts');
    });
  }

  it('keeps the plain objects that it read, and makes none twice', () => {
    const made = [];
    const item = plain({ n: sequence() }, { afterBuild: each => made.push(each) });
    const more = { items: self => [...self.items, associate(item)] };
    const order = plain({ items: many(1, item) }, { traits: { more, again: more } });
    expect(order.build('more', 'again').items).to.have.ordered.members(made).and.have.length(3);
    expect(order.attributesFor('more')).to.eql({});
  });

  it('may not drop a child that points back, nor read an unsaved key', async () => {
    await fails(
      Factory.create('user', { postCount: 2, posts: self => self.posts.slice(1) }),
      'INVALID_INPUT',
      'left some out',
    );
    await fails(Factory.create('post', { author: self => self.author.id }), 'UNSAVED_KEY');
  });
});

import { expect } from 'chai';
import { Factory } from 'mikro-factory';
import { isolate, sharedData } from 'mikro-factory/mocha';
import { User } from '../app/entities.js';
import { rowCounts } from '../support/database.js';

const fork = () => Factory.orm.em.fork();

for (const mode of ['transaction', 'delete', 'schema']) {
  describe(`sharedData under '${mode}'`, () => {
    let made = 0;
    isolate(mode);
    const shared = sharedData(() =>
      Factory.create('user', { name: `Shared ${++made}`, settings: { list: ["it's", '?'] } }),
    );

    for (const turn of ['first', 'next']) {
      it(`is made once, and is as it was in the ${turn} test`, async () => {
        expect(await rowCounts(Factory.orm)).to.eql({ account: 1, user: 1 });
        expect(await Factory.repository('user').find(shared.value.id)).to.deep.include({
          name: 'Shared 1',
          settings: { list: ["it's", '?'] },
        });
        expect(shared.value.posts).to.have.lengthOf(0);
        await Factory.create('post', { author: shared.value });
        await Factory.create('user');
        await fork().nativeUpdate(User, shared.value.id, { name: 'Changed' });
      });
    }

    describe('in a group inside', () => {
      sharedData(() => Factory.create('tag'));
      it('adds to it', async () => expect(await rowCounts(Factory.orm)).to.eql({ account: 1, user: 1, tag: 1 }));
    });
  });
}

for (const mode of ['transaction', 'delete']) {
  describe(`entities of sharedData under '${mode}'`, () => {
    isolate(mode);
    const shared = sharedData(() => Factory.create('post', 'tagged', { title: 'Original', comments: [{}] }));

    for (const turn of ['first', 'next']) {
      it(`are as they were in the ${turn} test, whatever one before it changed, saved or removed`, async () => {
        const post = shared.value;
        const [comment] = post.comments;
        expect([post.title, post.tags.length, post.author.handle === 'unsaved']).to.eql(['Original', 2, false]);
        expect(await Factory.isPersisted(comment)).to.equal(true);
        expect(comment.post.unwrap()).to.equal(post);

        await Factory.remove(comment);
        post.title = 'Changed';
        post.tags.remove(post.tags[0]);
        await Factory.save(post);
        post.author.handle = 'unsaved';
        await Factory.repository('post').assert.exists({ title: 'Changed' });
        expect(await rowCounts(Factory.orm)).to.eql({ account: 1, user: 1, post: 1, tag: 2, post_tags: 1 });
      });
    }
  });
}

describe('a group with another mode inside sharedData', () => {
  const shared = sharedData(() => Factory.create('tag'));

  for (const mode of ['delete', 'transaction']) {
    describe(mode, () => {
      isolate(mode);
      it('has the shared rows', async () =>
        expect((await Factory.repository('tag').all()).map(tag => tag.id)).to.eql([shared.value.id]));
    });
  }
});

for (const mode of ['transaction', 'delete', 'schema']) {
  describe(`the end of sharedData under '${mode}'`, () => {
    // A hook of the outer group runs after the inner group, whichever tests are chosen.
    after('leaves nothing for the next test', async () => {
      await Factory.beginTest('next');
      expect(await rowCounts(Factory.orm)).to.eql({});
      await Factory.endTest();
    });

    describe('comes after its group', () => {
      isolate(mode);
      sharedData(() => Factory.create('tag'));
      it('which has the rows', async () => expect(await rowCounts(Factory.orm)).to.eql({ tag: 1 }));
    });
  });
}

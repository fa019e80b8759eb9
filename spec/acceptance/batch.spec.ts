import { expect } from 'chai';
import { Factory } from 'mikro-factory';
import { Account } from '../app/entities.js';
import { insertedTables, rowCounts, sqlOf } from '../support/database.js';
import { rejection } from '../support/helpers.js';

const managed = (em = Factory.em) => em.getUnitOfWork().getIdentityMap().values();

describe('batch', () => {
  it('sends one insert per table, nests, and returns the value of its callback', async () => {
    let result;
    const statements = await sqlOf(Factory.orm, async () => {
      result = await Factory.batch(async () => {
        const author = await Factory.create('user');
        await Factory.batch(() => Factory.createList('post', 2, { author }));
        await Promise.all([Factory.create('post'), Factory.create('account')]);
        Factory.build('post', { author });
        expect(author.id).to.equal(undefined);
        return author;
      });
    });
    expect(insertedTables(statements)).to.eql(['account', 'post', 'user']);
    expect(result.posts).to.have.lengthOf(2);
    expect(await rowCounts(Factory.orm)).to.eql({ account: 3, user: 2, post: 3 });
  });

  it('runs afterCreate once keys exist', async () => {
    const keys = [];
    const tag = await Factory.batch(() =>
      Factory.of('tag')
        .afterCreate(made => keys.push(made.id))
        .create(),
    );
    expect(keys).to.eql([tag.id]).and.not.include(undefined);
  });

  it('saves nothing when its callback throws, even after a read', async () => {
    const error = await rejection(
      Factory.batch(async () => {
        await Factory.create('post');
        expect(await Factory.repository('post').count()).to.equal(1);
        await Factory.create('tag');
        throw new Error('changed my mind');
      }),
    );
    expect(error.message).to.equal('changed my mind');
    expect([managed(), await rowCounts(Factory.orm)]).to.eql([[], {}]);
  });

  it('drops only the part of an inner batch that failed', async () => {
    await Factory.batch(async () => {
      const account = await Factory.create('account');
      await rejection(
        Factory.batch(async () => {
          await Factory.create('user', { account });
          await Factory.repository('user').count();
          await Factory.create('tag');
          throw new Error('inner');
        }),
      );
    });
    expect(await rowCounts(Factory.orm)).to.eql({ account: 1 });
    expect(managed().map(entity => entity.constructor)).to.eql([Account]);
  });

  it('makes one row when findOrCreate is asked twice, in a batch, a list or at once', async () => {
    const tags = Factory.repository('tag');
    await Factory.batch(async () => [await tags.findOrCreate({ name: 'a' }), await tags.findOrCreate({ name: 'a' })]);
    await Factory.of('post').trait('by', 'Ada').times(2).create();
    await Promise.all([1, 2, 3].map(() => Factory.of('post').trait('by', 'Bo').create()));
    await Promise.all([1, 2, 3].map(() => tags.findOrCreate({ name: 'b' })));
    expect(await rowCounts(Factory.orm)).to.eql({ tag: 2, account: 2, user: 2, post: 5 });
  });
});

import assert from 'node:assert/strict';
import { MikroORM } from '@mikro-orm/core';
import { Factory } from 'mikro-factory';
import { graphByHand, PostFactory } from './factories.js';
import { contest, quick } from './harness.js';
import { Account, entities, Post, User } from './schema.js';

const size = full => (quick ? 5 : full);
const times = (count, make) => Array.from({ length: count }, make);

async function inTurn(count, work) {
  for (let i = 0; i < count; i++) await work();
}

export async function withDatabase(options, work) {
  const orm = await MikroORM.init({ ...options, entities });
  await orm.schema.refresh();
  await Factory.setup({ orm, factories: false, isolation: 'none' });
  await work(orm);
  await Factory.teardown();
  await orm.schema.drop();
  await orm.close();
}

function onEmptyTables(orm, expected = count => [count, count, count]) {
  return {
    async before() {
      await Factory.beginTest('a new EntityManager');
      await orm.schema.clear();
    },
    async check(_, count) {
      const em = orm.em.fork();
      assert.deepEqual(await Promise.all([Post, User, Account].map(entity => em.count(entity))), expected(count));
      assert.equal(
        await em.count(Post, { body: 'Text', author: { name: 'Ada', account: { name: { $like: 'Account %' } } } }),
        expected(count)[0],
      );
    },
  };
}

export async function build(orm) {
  const seeder = count => {
    const factory = new PostFactory(orm.em.fork());
    return times(count, () => factory.makeEntity());
  };
  const all = {
    'mikro-factory': count => Factory.buildList('post', count),
    'seeder, makeEntity': seeder,
    'by hand': count => times(count, graphByHand),
  };
  const check = (posts, count) =>
    assert.equal(
      posts.filter(post => post.author.account instanceof Account && post.author.name === 'Ada').length,
      count,
    );
  await contest('build, 10,000 graphs', size(10_000), all, { check });
}

export async function createList(orm, name) {
  const all = {
    'mikro-factory': count => Factory.createList('post', count),
    'seeder, create(5000)': count => new PostFactory(orm.em.fork()).create(count),
    'by hand, one flush': count => orm.em.fork().persist(times(count, graphByHand)).flush(),
  };
  await contest(`createList, 5,000 graphs, ${name}`, size(5000), all, onEmptyTables(orm));
}

export async function create(orm, name) {
  const all = {
    'mikro-factory': count => inTurn(count, () => Factory.create('post')),
    'seeder, a fork per call': count => inTurn(count, () => new PostFactory(orm.em.fork()).createOne()),
    'by hand, a fork per call': count => inTurn(count, () => orm.em.fork().persist(graphByHand()).flush()),
  };
  await contest(`1,000 awaited creates, ${name}`, size(1000), all, onEmptyTables(orm));
}

export async function sharedParent(orm, name) {
  const own = async count => {
    const author = await Factory.create('user');
    await inTurn(count, () => Factory.create('post', { author }));
  };
  const all = {
    'mikro-factory': own,
    async 'seeder, a fork per call and the author by key'(count) {
      const { author } = await new PostFactory(orm.em.fork()).createOne();
      await inTurn(count - 1, () => new PostFactory(orm.em.fork()).createOne({ author: author.id }));
    },
    async 'by hand, a fork per call and the author by key'(count) {
      const { author } = await new PostFactory(orm.em.fork()).createOne();
      await inTurn(count - 1, () => {
        const em = orm.em.fork();
        return em.persist(em.create(Post, { title: 'Post', body: 'Text', author: author.id })).flush();
      });
    },
  };
  await contest(
    `1,000 awaited creates with one shared author, ${name}`,
    size(1000),
    all,
    onEmptyTables(orm, count => [count, 1, 1]),
  );
}

/** `insertMany` does not give back all keys on every database, so these rows bring their own. */
function insertWithEntityManager(orm, count) {
  return orm.em.fork().transactional(async em => {
    const insert = (entity, row) =>
      em.insertMany(
        entity,
        times(count, (_, n) => ({ id: n + 1, ...row(n + 1) })),
      );
    await insert(Account, id => ({ name: `Account ${id}` }));
    await insert(User, id => ({ name: 'Ada', email: `many${id}@example.com`, account: id }));
    await insert(Post, id => ({ title: `Post ${id}`, body: 'Text', author: id }));
  });
}

function insertWithDriver(orm, count) {
  const connection = orm.em.getConnection();
  return connection.transactional(async transaction => {
    const insert = (table, tuples) =>
      connection.execute(`insert into ${table} values ${tuples.join()} returning id`, [], 'all', transaction);
    const accounts = await insert(
      'account (name)',
      times(count, (_, n) => `('Account ${n}')`),
    );
    const users = await insert(
      '"user" (name, email, account_id)',
      accounts.map(({ id }, n) => `('Ada', 'bare${n}@example.com', ${id})`),
    );
    await insert(
      'post (title, body, author_id)',
      users.map(({ id }, n) => `('Post ${n}', 'Text', ${id})`),
    );
  });
}

export async function insertList(orm, name) {
  const all = {
    'mikro-factory': count => Factory.insertList('post', count),
    'by hand, em.insertMany': count => insertWithEntityManager(orm, count),
    'by hand, SQL to the driver': count => insertWithDriver(orm, count),
  };
  await contest(`insertList, 5,000 graphs, ${name}`, size(5000), all, onEmptyTables(orm));
}

export async function suite(orm, name) {
  await Factory.setup({ orm, factories: false });
  const fiveIn = async em => assert.equal(await em.count(Post), 5);
  const own = async count => {
    await inTurn(count, async () => {
      await Factory.beginTest('a test');
      await inTurn(5, () => Factory.create('post'));
      await fiveIn(Factory.em);
      await Factory.endTest();
    });
  };
  const all = {
    'mikro-factory': own,
    async 'seeder, schema.clear() before each'(count) {
      await inTurn(count, async () => {
        await orm.schema.clear();
        const em = orm.em.fork();
        await inTurn(5, () => new PostFactory(em).createOne());
        await fiveIn(em);
      });
      await orm.schema.clear();
    },
    'by hand, one EntityManager rolled back': count =>
      inTurn(count, async () => {
        const em = orm.em.fork();
        await em.begin();
        await inTurn(5, () => em.persist(graphByHand()).flush());
        await fiveIn(em);
        await em.rollback();
      }),
  };
  await contest(`200 tests of 5 creates, 40 tables, ${name}`, size(200), all, {
    check: onEmptyTables(orm, () => [0, 0, 0]).check,
  });
}

export async function application(orm, name) {
  await Factory.setup({ orm, factories: false });
  const test = async (em, { id }, flush = request => request.flush()) => {
    for (let i = 1; i <= 10; i++) {
      const request = em.fork({ keepTransactionContext: true });
      const post = await request.findOneOrFail(Post, id);
      post.title = `Edit ${i}`;
      await flush(request);
    }
    assert.equal(await em.count(Post, { title: 'Edit 10' }), 1);
  };
  const byHand = flush => count =>
    inTurn(count, async () => {
      const [em, post] = [orm.em.fork(), graphByHand()];
      await em.begin();
      await em.persist(post).flush();
      await test(em, post, flush);
      await em.rollback();
    });
  const all = {
    'mikro-factory': count =>
      inTurn(count, async () => {
        await Factory.beginTest('a test');
        await test(orm.em.fork(), await Factory.create('post'));
        await Factory.endTest();
      }),
    'by hand, one transaction rolled back': byHand(),
    // As in production and under mikro-factory, a flush that fails is then taken back, and the test can go on.
    'the same, with a savepoint for each flush': byHand(async request => {
      await request.begin({ ctx: request.getTransactionContext() });
      await request.commit();
    }),
  };
  await contest(`50 tests in which the application reads and flushes ten times, ${name}`, size(50), all, {
    check: onEmptyTables(orm, () => [0, 0, 0]).check,
  });
}

import { expect } from 'chai';
import { Factory } from 'mikro-factory';
import { Tag } from '../app/entities.js';
import { database, pglite, rowCounts, version } from '../support/database.js';
import { fails, rejection, sleep } from '../support/helpers.js';

const fork = () => Factory.orm.em.fork();
const add = (em, name) => em.persist(em.create(Tag, { name })).flush();
const tagNames = async () => (await fork().findAll(Tag)).map(tag => tag.name).sort();
const client = em => (version === 6 ? em.getKnex() : em.getKysely());
const insertWith = (sql, name) =>
  version === 6 ? sql('tag').insert({ name }) : sql.insertInto('tag').values({ name }).execute();

describe("'transaction' isolation", () => {
  beforeEach(async () => expect(await rowCounts(Factory.orm)).to.eql({}));

  it('holds for forks, query builders, raw SQL and the SQL client', async () => {
    await Factory.create('tag', { name: 'factory' });
    await fork().createQueryBuilder(Tag).insert({ name: 'builder' }).execute();
    await fork().execute("insert into tag (name) values ('raw')");
    await insertWith(client(fork()), 'client');
    const inTransaction = sql => insertWith(sql, 'client transaction');
    await (version === 6
      ? client(fork()).transaction(inTransaction)
      : client(fork()).withoutPlugins().transaction().execute(inTransaction));
    expect(await tagNames()).to.eql(['builder', 'client', 'client transaction', 'factory', 'raw']);
  });

  it('holds for streams, with queries inside their loop', async () => {
    await Factory.createList('tag', 3);
    const counts = [];
    for await (const row of version === 6 ? client(fork())('tag').stream() : fork().stream(Tag))
      counts.push(await fork().count(Tag, { name: row.name }));
    expect(counts).to.eql([1, 1, 1]);
  });

  it('keeps what the application commits and drops what it aborts, nested or not', async () => {
    await fork().transactional(async em => {
      await add(em, 'committed');
      await rejection(
        em.transactional(inner => add(inner, 'inner aborted').then(() => Promise.reject(new Error('abort')))),
      );
    });
    const em = fork();
    await em.begin();
    await em.transactional(inner => add(inner, 'outer aborted'));
    await em.rollback();
    expect(await tagNames()).to.eql(['committed']);
  });

  it('does not mix concurrent transactions', async () => {
    const outcomes = await Promise.allSettled(
      [0, 1, 2, 3, 4, 5].map(n =>
        fork().transactional(async em => {
          await add(em, `${n}a`);
          await sleep(5 - n);
          await add(em, `${n}b`);
          if (n % 2) throw new Error('abort');
        }),
      ),
    );
    expect(outcomes.filter(outcome => outcome.status === 'rejected')).to.have.lengthOf(3);
    expect(await tagNames()).to.eql(['0a', '0b', '2a', '2b', '4a', '4b']);
  });

  it('does not deadlock when a transaction waits for another connection, whose rows outlive its rollback', async () => {
    let post;
    await rejection(
      fork().transactional(async em => {
        await em.persist(Factory.buildList('post', 2)).flush();
        post = await Factory.using(fork()).create('post');
        await add(em, 'aborted');
        throw new Error('abort');
      }),
    );
    expect(await rowCounts(Factory.orm)).to.eql({ account: 1, user: 1, post: 1 });
    await Factory.repository('post').assert.exists({
      id: post.id,
      author: { id: post.author.id, account: post.author.account.id },
    });
  });

  it('lets two open transactions end in either order', async () => {
    const [first, second] = [fork(), fork()];
    await first.begin();
    await add(first, 'first');
    await second.begin();
    await add(second, 'second');
    await add(first, 'first again');
    await first.rollback();
    await add(second, 'second again');
    await second.commit();
    expect(await tagNames()).to.eql(['second', 'second again']);
  });

  it('survives a failed statement', async () => {
    await Factory.create('tag', { name: 'kept' });
    await rejection(fork().execute('select * from nowhere'));
    await rejection(fork().insert(Tag, { name: 'kept' }));
    expect(await tagNames()).to.eql(['kept']);
  });

  it('treats a failure inside a transaction as the database does', async () => {
    const work = fork().transactional(async em => {
      await em.insert(Tag, { name: 'once' });
      await rejection(em.insert(Tag, { name: 'once' }));
      await em.insert(Tag, { name: 'after' });
    });
    if (database === 'postgresql') expect((await rejection(work)).message).to.include('current transaction is aborted');
    else await work;
    expect(await tagNames()).to.eql(database === 'postgresql' ? [] : ['after', 'once']);
  });

  it('fires transaction events', async () => {
    const events = [];
    const em = Factory.orm.em.fork({ freshEventManager: true });
    const names = ['afterTransactionStart', 'afterTransactionCommit', 'afterTransactionRollback'];
    em.getEventManager().registerSubscriber(
      Object.fromEntries(names.map(name => [name, () => void events.push(name)])),
    );
    await em.transactional(() => {});
    await rejection(em.transactional(() => Promise.reject(new Error('abort'))));
    expect(events).to.eql([names[0], names[1], names[0], names[2]]);
  });

  if (database === 'postgresql') {
    it('ends local settings and read-only mode with their transaction', async () => {
      await fork().transactional(em => em.execute("set local application_name = 'inside'"));
      expect((await fork().execute('show application_name'))[0].application_name).not.to.equal('inside');
      // PGlite's driver takes no notice of the option.
      const readOnly = pglite
        ? fork().transactional(em => em.execute('set transaction read only').then(() => add(em, 'x')))
        : fork().transactional(em => add(em, 'x'), { readOnly: true });
      expect((await rejection(readOnly)).message).to.include('read-only');
      await add(fork(), 'x');
    });
  }

  if (database === 'mariadb') {
    it('refuses a change to the schema, which would commit the test', () =>
      fails(Factory.orm.em.getConnection().execute('create table leak (id int)'), 'UNSAFE_RESET'));
  }

  it('is clean after a test that left a transaction open, and refuses that transaction', async () => {
    const leaked = fork();
    await leaked.begin();
    await add(leaked, 'leaked');
    expect(leaked.isInTransaction()).to.equal(true);

    await Factory.beginTest('next');
    expect((await rejection(add(leaked, 'late'))).message).to.include('a test that has ended');
    await Factory.create('tag', { name: 'fresh' });
    expect(await tagNames()).to.eql(['fresh']);
  });
});

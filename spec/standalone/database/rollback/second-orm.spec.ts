import { MikroORM } from '@mikro-orm/core';
import { expect } from 'chai';
import { Factory } from 'mikro-factory';
import { isolate, useFactories } from 'mikro-factory/mocha';
import { entities, Post, Tag } from '../../../app/entities.js';
import { connection, database, rowCounts, version } from '../../../support/database.js';
import { fails, rejection } from '../../../support/helpers.js';
import { inRun, LastingDatabase, lastingDatabase } from '../../../support/lasting-database.js';
import { entity } from '../../../support/schemas.js';

const clientOf = orm => (version === 6 ? orm.em.getKnex() : orm.em.getKysely());
const insertWith = (sql, name) =>
  version === 6 ? sql('tag').insert({ name }) : sql.insertInto('tag').values({ name }).execute();
const inTransaction = (sql, work) => (version === 6 ? sql.transaction(work) : sql.transaction().execute(work));

for (const databaseSuffix of [undefined, 'shard']) {
  describe(`other ORMs of the process, on ${databaseSuffix ? 'a copy of the' : 'the configured'} database`, () => {
    const lasting = new LastingDatabase('guests_test');
    const start = () => MikroORM.init({ ...lasting.options, entities });
    const clients = {};
    let early;

    before(async () => {
      await lasting.drop();
      early = await start();
      await early.schema.ensureDatabase();
      clients.early = clientOf(early);
    });
    useFactories({
      databaseSuffix,
      async orm() {
        const orm = await start();
        await orm.schema.ensureDatabase();
        clients.own = clientOf(orm);
        return orm;
      },
    });
    after(() => early.close(true));

    for (const mode of ['transaction', 'delete']) {
      describe(`under '${mode}'`, () => {
        let app;
        isolate(mode);
        beforeEach(async () => {
          expect(await rowCounts(Factory.orm)).to.eql({});
          app = await start();
        });
        afterEach(() => app.close());

        it('share the rows of the test, if they start in it', async () => {
          const { id } = await Factory.of('post').with(2, 'tags').with(2, 'comments').create();
          await app.em.fork().transactional(async em => {
            const post = await em.findOneOrFail(Post, id, { populate: ['tags', 'comments'] });
            expect([post.tags.length, post.comments.length]).to.eql([2, 2]);
            post.title = 'Edited';
          });
          await Factory.repository('post').assert.exists({ title: 'Edited' });
        });

        it('can be closed, and leave the entities working', async () => {
          const post = await Factory.create('post', 'tagged');
          const other = await start();
          await other.em.fork().nativeUpdate(Post, post.id, { title: 'Edited' });
          await other.close();
          expect((await Factory.reload(post)).title).to.equal('Edited');
          expect(await Factory.repository('post').find(post.id)).to.equal(post);
          await Factory.create('comment', { post });
          await Factory.repository('post').assert.count(1);
        });

        it('share them if they started before the run, as do the clients taken then', async () => {
          await insertWith(clients.early, 'early client');
          await inTransaction(clients.own, sql => insertWith(sql, 'own client'));
          await early.em.fork().insert(Tag, { name: 'early' });
          await Factory.repository('tag').assert.count(3);
        });

        it('load a dump into the test', async () => {
          const link = app.em.getConnection();
          const sql = "insert into tag (name) values ('dumped')";
          await (version === 7 ? link.executeDump(sql) : link.execute(sql));
          await Factory.repository('tag').assert.count(1);
        });

        it('have what they leave open rolled back', async () => {
          const em = early.em.fork();
          await em.begin();
          await em.insert(Tag, { name: 'open' });
          await Factory.beginTest('the next');
          await Factory.repository('tag').assert.empty();
        });
      });
    }
  });
}

describe('a second ORM', () => {
  const Note = entity('Note');
  const [first, second] = [lastingDatabase('first_guest_test'), lastingDatabase('second_guest_test')];
  const inTest = (options, work) => inRun(options, () => Factory.beginTest('a test').then(work));

  it('stays on its own database, if that is another', async () => {
    await second.execute('create table note (id integer)');
    await inTest({ orm: () => first.start([Note]) }, () => second.execute('insert into note values (1)'));
    expect(await second.execute('select id from note')).to.eql([{ id: 1 }]);
  });

  it("shares the transaction, if both are the run's", () => {
    const Memo = entity('Memo');
    const orm = async () => [await first.start([Note]), await first.start([Memo], { contextName: 'memos' })];
    return inTest({ orm }, async () => {
      await Promise.all([Factory.create(Note), Factory.create(Memo)]);
      expect(await Factory.em.execute('select 1 from note, memo')).to.have.lengthOf(1);
      await Factory.beginTest('the next');
      await Factory.repository(Memo).assert.empty();
    });
  });

  if (database === 'sqlite') {
    const inMemory = () => MikroORM.init({ ...connection('memory'), entities: [Note] });
    const countThere = async () => {
      await Factory.create(Note);
      const app = await inMemory();
      return app.em
        .fork()
        .count(Note)
        .finally(() => app.close());
    };
    for (const isolation of ['transaction', 'delete']) {
      it(`shares a database in memory under '${isolation}' only with joinInMemory`, async () => {
        expect(await inTest({ orm: inMemory, isolation, joinInMemory: true }, countThere)).to.equal(1);
        expect((await rejection(inTest({ orm: inMemory, isolation }, countThere))).message).to.include('no such table');
      });
    }
  }

  if (database === 'postgresql') {
    it('keeps its own user and the settings of its own hook', async () => {
      await first.execute('drop role if exists guest_user', "create role guest_user login password 'guest'");
      const sql = "set app.name = 'guest'";
      const hook =
        version === 6
          ? { pool: { afterCreate: (link, done) => link.query(sql, done) } }
          : { onCreateConnection: link => link.executeQuery({ sql, parameters: [] }) };
      const whoIs = async ({ em }) =>
        (await em.fork().execute("select current_user || coalesce(current_setting('app.name', true), '') as who"))[0]
          .who;
      await inTest({ orm: () => first.start([Note]) }, async () => {
        const before = await whoIs(Factory.orm);
        const app = await first.start([Note], { user: 'guest_user', password: 'guest', ...hook });
        expect([await whoIs(app), await whoIs(Factory.orm)]).to.eql(['guest_userguest', before]);
        await app.close();
      });
      await first.execute('drop role guest_user');
    });
  }

  if (database === 'sqlite' && version === 7) {
    it('is told when its driver cannot be isolated', async () => {
      const { SqliteDialect, SqliteDriver } = await import('kysely');
      const { default: Sqlite } = await import('better-sqlite3');
      class OwnTransactions extends SqliteDriver {
        beginTransaction = link => link.beginNatively();
      }
      const config = { database: new Sqlite(':memory:') };
      const driverOptions = Object.assign(new SqliteDialect(config), {
        createDriver: () => new OwnTransactions(config),
      });
      const orm = await MikroORM.init({
        ...connection('memory'),
        driverOptions: () => driverOptions,
        entities: [Note],
      });
      await Factory.setup({ orm, factories: false });
      await fails(Factory.beginTest('a test'), 'CANNOT_ISOLATE', 'cannot isolate this SqliteDriver', "'delete'");
      await Factory.teardown();
      await orm.close();
    });
  }
});

import { MikroORM } from '@mikro-orm/core';
import { Migration, Migrator } from '@mikro-orm/migrations';
import { expect } from 'chai';
import fc from 'fast-check';
import { defineStory, Factory } from 'mikro-factory';
import { isolate, useFactories } from 'mikro-factory/mocha';
import { clubSchemas } from '../../../support/clubs.js';
import { connection, database, rowCounts, sqlOf, startOrm, stopOrm } from '../../../support/database.js';
import { sleep } from '../../../support/helpers.js';
import { entity, withSchema } from '../../../support/schemas.js';

function migratedBy(migration) {
  const migrationsList = [{ name: migration.name, class: migration }];
  return { extensions: [Migrator], migrations: { migrationsList, silent: true, snapshot: false, path: '.tmp' } };
}

describe('isolation by beginTest and endTest', () => {
  for (const isolation of ['delete', 'schema']) {
    it(`'${isolation}' empties tables that refer to each other in a circle, and spares what is kept`, () => {
      const { Country, Club, all } = clubSchemas();
      const work = async orm => {
        for (const countries of [1, 2]) {
          await Factory.beginTest('circle');
          await Factory.of(Club).with('captain').create();
          await orm.em.fork().begin();
          await Factory.endTest();
          expect(await rowCounts(orm)).to.eql({ country: countries });
        }
      };
      return withSchema(all, work, { isolation, keep: [Country] });
    });
  }

  it("'delete' takes the rows of a global story out of a kept table when the run ends", () => {
    const { Country, all } = clubSchemas();
    const countries = defineStory('countries', () => Factory.createList(Country, 2));
    const work = async orm => {
      await orm.em.fork().insert(Country, { id: 100 });
      for (const title of ['one', 'two']) await Factory.beginTest(title);
      expect(await rowCounts(orm)).to.eql({ country: 3 });
      await Factory.teardown();
      expect(await rowCounts(orm)).to.eql({ country: 1 });
    };
    return withSchema(all, work, { isolation: 'delete', keep: [Country], globalStories: [countries] });
  });

  it("'delete' touches only the tables that have rows", () => {
    const { Note, all } = clubSchemas();
    const work = async orm => {
      await Factory.beginTest('one table');
      await Factory.create(Note);
      const statements = await sqlOf(orm, () => Factory.endTest());
      expect(statements.join().match(/delete from \S+/g)).to.have.lengthOf(1);
    };
    return withSchema(all, work, { isolation: 'delete' });
  });

  it("'none' leaves the rows, and keeps unique values apart", () => {
    const { Note, all } = clubSchemas();
    const work = async orm => {
      for (const title of ['same', 'same']) await Factory.beginTest(title).then(() => Factory.create(Note));
      await Factory.endTest();
      expect(await rowCounts(orm)).to.eql({ note: 2 });
    };
    return withSchema(all, work, { isolation: 'none' });
  });

  it("'migrate' builds the schema by migrations", async () => {
    const { Note } = clubSchemas();
    const serial = {
      sqlite: 'integer primary key',
      postgresql: 'serial primary key',
      mariadb: 'integer primary key auto_increment',
    }[database];
    class Initial extends Migration {
      up() {
        this.addSql(`create table note (id ${serial}, text varchar(255) not null)`);
        this.addSql('create table unmapped (id integer)');
        this.addSql("insert into note (text) values ('migrated')");
      }
    }
    const orm = await startOrm('migrate_test', { entities: [Note], ...migratedBy(Initial) });
    await Factory.setup({ orm, factories: false, isolation: 'migrate' });
    for (const title of ['one', 'two']) await Factory.beginTest(title).then(() => Factory.create(Note));
    await Factory.teardown();
    expect((await orm.em.fork().findAll(Note)).map(note => note.text)).to.eql(['migrated']);
    await orm.em.getConnection().execute('drop table unmapped');
    await stopOrm(orm);
  });

  for (const isolation of ['transaction', 'delete']) {
    it(`'${isolation}' loads global stories once, calls onReset for each test, and leaves nothing`, () => {
      const { Country, Note, all } = clubSchemas();
      let loads = 0;
      const atlas = defineStory('atlas', async () => ({
        loads: ++loads,
        countries: await Factory.createList(Country, 2),
      }));
      const work = async orm => {
        for (const title of ['one', 'two']) {
          await Factory.beginTest(title);
          expect([(await atlas.load()).loads, await rowCounts(orm)]).to.eql([1, { country: 2, note: 1 }]);
          await Factory.remove(await Factory.repository(Country).first());
        }
        await Factory.teardown();
        expect(await rowCounts(orm)).to.eql({});
      };
      return withSchema(all, work, {
        isolation,
        globalStories: [atlas],
        onReset: em => em.insert(Note, { text: 'reset' }),
      });
    });
  }

  it('covers several ORMs, each picked by its entities', async () => {
    const { Country, Note } = clubSchemas();
    const orms = [
      await startOrm('first_test', { entities: [Country] }),
      await startOrm('second_test', { entities: [Note], contextName: 'second' }),
    ];
    await Factory.setup({ orm: orms, factories: false });
    await Factory.beginTest('two');
    await Factory.batch(() => Promise.all([Factory.create(Country), Factory.createList(Note, 2)]));
    expect(await Promise.all(orms.map(rowCounts))).to.eql([{ country: 1 }, { note: 2 }]);
    await Factory.teardown();
    expect(await Promise.all(orms.map(rowCounts))).to.eql([{}, {}]);
    for (const orm of orms) await stopOrm(orm);
  });

  it('restores what it patched, and lets the application close its ORM first', async () => {
    const { Note } = clubSchemas();
    const orm = await startOrm('patch_test', { entities: [Note] });
    const link = orm.em.getConnection();
    const client = link.getClient?.().getExecutor() ?? link.getKnex().client;
    const methods = () =>
      [link, Object.getPrototypeOf(client)]
        .flatMap(object => Object.values(Object.getOwnPropertyDescriptors(object)).map(({ value }) => value))
        .filter(value => typeof value === 'function');
    const before = methods();
    await Factory.setup({ orm, factories: false });
    await Factory.beginTest('patched');
    await Factory.create(Note);
    expect(methods()).not.to.eql(before);
    await orm.close();
    await Factory.teardown();
    expect(methods()).to.eql(before);
  });

  if (database !== 'sqlite') {
    it('covers replicas and a pool of one, and commits nothing that a killed run would leave', async () => {
      const { Note } = clubSchemas();
      const outside = await startOrm('replica_test', { entities: [Note] });
      const orm = await MikroORM.init({
        ...connection('replica_test'),
        entities: [Note],
        replicas: [{ name: 'read' }],
        pool: { min: 0, max: 1 },
      });
      await Factory.setup({ orm, factories: false });
      await Factory.beginTest('replica');
      await Factory.create(Note);
      expect([
        await orm.em.fork().count(Note, {}, { connectionType: 'read' }),
        await outside.em.fork().count(Note),
      ]).to.eql([1, 0]);
      await Factory.teardown();
      await orm.close();
      await stopOrm(outside);
    });
  }

  it('gives random interleavings of transactions, creates and failures the result that they have without it', () => {
    const { Note, all } = clubSchemas();
    const leaf = fc.record({ kind: fc.constantFrom('flush', 'create', 'duplicate', 'failedCreate', 'pause', 'count') });
    const transaction = steps =>
      fc.record({ kind: fc.constant('transaction'), aborts: fc.boolean(), steps: fc.array(steps, { maxLength: 3 }) });
    const step = fc.oneof(leaf, transaction(fc.oneof(leaf, transaction(leaf))));

    const perform = async (em, each, text) => {
      const actions = {
        flush: () => em.persist(em.create(Note, { text })).flush(),
        create: () => Factory.using(em).create(Note, { text }),
        duplicate: () => em.insertMany(Note, [{ text }, { text }]),
        failedCreate: () => Factory.using(em).createList(Note, 2, { text }),
        pause: () => sleep(1),
        count: () => em.count(Note),
        transaction: () =>
          em.transactional(async inner => {
            for (const [i, nested] of each.steps.entries())
              await perform(inner, nested, `${text}.${i}`).catch(() => {});
            if (each.aborts) throw new Error('abort');
          }),
      };
      await actions[each.kind]();
    };
    const play = async (orm, actors) => {
      const outcomes = await Promise.all(
        actors.map(async (steps, actor) => {
          const succeeded = [];
          for (const [i, each] of steps.entries())
            succeeded.push(
              await perform(orm.em.fork(), each, `${actor}.${i}`).then(
                () => true,
                () => false,
              ),
            );
          return succeeded;
        }),
      );
      return { outcomes, rows: (await orm.em.fork().findAll(Note)).map(note => note.text).sort() };
    };

    return withSchema(all, async orm => {
      await Factory.create(Note, { text: 'there before' });
      const property = fc.asyncProperty(
        fc.array(fc.array(step, { maxLength: 3 }), { minLength: 1, maxLength: 3 }),
        async actors => {
          await Factory.beginTest('isolated');
          const isolated = await play(orm, actors);
          await Factory.endTest();
          expect(await rowCounts(orm)).to.eql({ note: 1 });
          const real = await play(orm, actors);
          await orm.em.fork().nativeDelete(Note, { text: { $ne: 'there before' } });
          expect(isolated).to.eql(real);
        },
      );
      await fc.assert(property, {
        seed: Number(process.env.PROPERTY_SEED ?? 3),
        numRuns: Number(process.env.PROPERTY_RUNS ?? 60),
      });
    });
  });
});

describe("a group under isolate('migrate')", () => {
  const Note = entity('Note');
  class Initial extends Migration {
    up() {
      this.addSql('create table note (id integer primary key)');
      this.addSql('insert into note (id) values (7)');
    }
  }
  useFactories({
    factories: false,
    orm: () => startOrm('group_test', { entities: [Note], ...migratedBy(Initial) }),
  });
  isolate('migrate');

  it('has the migrated schema in its first test', () => Factory.repository(Note).assert.exists(7));
});

import { rmSync, symlinkSync } from 'node:fs';
import { expect } from 'chai';
import { Factory } from 'mikro-factory';
import { clubSchemas } from '../../../support/clubs.js';
import { database, dropTables, rowCounts, startOrm, version } from '../../../support/database.js';
import { fails } from '../../../support/helpers.js';
import { inRun, inWorker, lastingDatabase } from '../../../support/lasting-database.js';
import { Project } from '../../../support/project.js';
import { entity } from '../../../support/schemas.js';

describe('the guard asks where the ORM is', () => {
  const [test, dev] = ['guarded_test', 'guarded_dev'].map(lastingDatabase);
  const fill = () => dev.execute('create table note (id integer primary key)', 'insert into note values (1)');

  async function expectRefusal(options, entityOptions) {
    await Promise.all([fill(), test.execute()]);
    const orm = () => test.start([entity('Note', {}, entityOptions)], options);
    const { message } = await fails(inRun({ orm, isolation: 'delete' }), 'UNSAFE_RESET', 'guarded_dev');
    expect(message).not.to.include('not-for-printing');
    expect(await dev.execute('select id from note')).to.eql([{ id: 1 }]);
  }

  it('does not create a database that it protects', async () => {
    await fails(dev.run([entity('Note')]), 'UNSAFE_RESET', 'guarded_dev', 'does not exist');
    expect(await dev.exists()).to.equal(false);
  });

  it('adds nothing to a database that it protects', async () => {
    await fill();
    await dev.run([entity('Note', { text: { type: 'string', nullable: true } })]);
    expect(await dev.columns('note')).to.eql(['id']);
  });

  it('builds nothing when only some of the databases of an ORM are for tests', async () => {
    await Promise.all([fill(), test.execute()]);
    const orm = async () => {
      if (database !== 'sqlite') return dev.start([entity('Note')], { replicas: [{ dbName: test.name }] });
      const started = await dev.start([entity('Note')]);
      await started.em.getConnection().execute('attach database ? as other', [test.options.dbName]);
      return started;
    };
    await inRun({ orm, schema: 'entities' });
    expect(await dev.execute('select id from note')).to.eql([{ id: 1 }]);
  });

  it('neither builds nor copies a database that it protects, with `allowReset: false` too', async () => {
    await fill();
    const options = { orm: () => dev.start([entity('Note')]), schema: 'entities', allowReset: false };
    await inRun(options);
    await inWorker(1, options);
    expect(await dev.execute('select id from note')).to.eql([{ id: 1 }]);
    expect(await dev.copies()).to.eql([]);
  });

  it('builds nothing for one ORM when it refuses another', async () => {
    await Promise.all([fill(), test.execute('create table memo as select 1 as id')]);
    const orm = () => Promise.all([test.start([entity('Memo')]), dev.start([entity('Note')])]);
    await fails(inRun({ orm, isolation: 'delete', schema: 'entities' }), 'UNSAFE_RESET', 'guarded_dev');
    expect(await test.execute('select id from memo')).to.eql([{ id: 1 }]);
  });

  for (const isolation of database === 'sqlite' ? ['delete', 'schema', 'migrate', 'none'] : [])
    it(`refuses '${isolation}' isolation before the first test`, async () => {
      await fill();
      const options = { orm: () => dev.start([entity('Note')]), isolation, allowReset: false };
      await fails(inRun(options), 'UNSAFE_RESET', 'guarded_dev', `'${isolation}' isolation`);
      expect(await dev.execute('select id from note')).to.eql([{ id: 1 }]);
    });

  if (database === 'sqlite') {
    it('goes by the name of a file, not of its folder', async () => {
      const dbName = new Project({ 'test/.keep': '' }).path('test/app.db');
      const orm = await dev.start([entity('Note')], { dbName });
      const sql = statement => orm.em.getConnection().execute(statement);
      try {
        await sql('create table note as select 1 as id');
        await fails(inRun({ orm: () => orm, isolation: 'delete' }), 'UNSAFE_RESET', 'app.db');
        await orm.reconnect();
        expect(await sql('select id from note')).to.eql([{ id: 1 }]);
      } finally {
        await orm.close(true);
      }
    });

    it('follows a link', async () => {
      await fill();
      symlinkSync(dev.options.dbName, test.options.dbName);
      const orm = () => test.start([entity('Note')]);
      await fails(inRun({ orm, isolation: 'delete' }), 'UNSAFE_RESET', 'guarded_dev');
      rmSync(test.options.dbName);
    });

    it('covers attached files', async () => {
      await fill();
      const orm = async () => {
        const started = await test.start([entity('Note')], { dbName: ':memory:' });
        await started.em.getConnection().execute('attach database ? as other', [dev.options.dbName]);
        return started;
      };
      await fails(inRun({ orm, isolation: 'delete' }), 'UNSAFE_RESET', 'guarded_dev');
    });
  } else {
    it('sees through driverOptions', () => {
      const elsewhere = { database: dev.name };
      return expectRefusal({ driverOptions: version === 6 ? { connection: elsewhere } : () => elsewhere });
    });

    it('covers replicas', () => expectRefusal({ replicas: [{ dbName: dev.name }] }));

    it('refuses when the server does not say', async () => {
      await test.execute();
      const orm = await test.start([entity('Note')], { user: 'nobody', password: 'not-for-printing' });
      await Factory.setup({ orm, factories: false });
      try {
        const { message } = await fails(Factory.repository('Note').truncate(), 'UNSAFE_RESET', 'no telling');
        expect(message).not.to.include('not-for-printing');
      } finally {
        await Factory.teardown();
        await orm.close(true);
      }
    });
  }

  if (database === 'mariadb') {
    it("covers an entity's `schema`", () => expectRefusal({}, { schema: dev.name }));
    it("covers the config's `schema`", () => expectRefusal({ schema: dev.name }));
    it("covers an EntityManager's `schema`", async () => {
      await fill();
      const Note = entity('Note');
      await test.run([Note], () =>
        fails(
          Factory.repository(Factory.of(Note).using(Factory.orm.em.fork({ schema: dev.name }))).truncate(),
          'UNSAFE_RESET',
          'guarded_dev',
        ),
      );
    });
  }
});

describe('the guard', () => {
  const names = { app_dev: false, latest: false, contest: false, app_test: true, 'test-app': true, appTest2: true };
  for (const [name, resettable] of Object.entries(names)) {
    it(`${resettable ? 'resets' : 'refuses to reset'} a database named ${name}`, async () => {
      const { Note } = clubSchemas();
      const orm = await startOrm(name, { entities: [Note] }, { lasting: true });
      await Factory.setup({ orm, factories: false, isolation: 'delete' });
      await Factory.create(Note);
      for (const reset of [() => Factory.repository(Note).truncate(), () => Factory.beginTest('guarded')]) {
        if (resettable) await reset();
        else
          expect((await fails(reset, 'UNSAFE_RESET', name, 'allowReset')).message).not.to.include('not-for-printing');
      }
      await Factory.teardown();
      expect(await rowCounts(orm)).to.eql(resettable ? {} : { note: 1 });
      await Factory.setup({ orm, factories: false, allowReset: true });
      await Factory.repository(Note).truncate();
      await Factory.teardown();
      expect(await rowCounts(orm)).to.eql({});
      await dropTables(orm);
      await orm.close();
    });
  }
});

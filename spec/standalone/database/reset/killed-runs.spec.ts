import fs from 'node:fs';
import { syncBuiltinESMExports } from 'node:module';
import { gunzipSync, gzipSync } from 'node:zlib';
import { expect } from 'chai';
import { Factory } from 'mikro-factory';
import { database } from '../../../support/database.js';
import { fails } from '../../../support/helpers.js';
import { inRun, lastingDatabase } from '../../../support/lasting-database.js';
import { startOtherRun } from '../../../support/other-run.js';
import { contents, inDatabase, sql } from '../../../support/resets.js';
import { entity } from '../../../support/schemas.js';

const note = more => entity('Note', { text: { type: 'string' }, ...more });
const LEFT_OVER = "insert into note (id, text) values (1, 'left over')";

/** A run under 'delete' of which nothing reaches the database after its one row. */
async function killedRun(orm, options) {
  await Factory.setup({ orm, factories: false, isolation: 'delete', ...options });
  await Factory.beginTest('killed');
  await orm.em.getConnection().execute(LEFT_OVER);
  orm.em.getConnection().execute = () => Promise.reject(new Error('killed'));
  await fails(Factory.teardown(), 'CANNOT_ISOLATE', 'killed');
  delete orm.em.getConnection().execute;
}

/** Gives what the run printed. */
async function nextRun(orm) {
  let printed = '';
  const { writeSync } = fs;
  fs.writeSync = (file, text, ...rest) => (file === 2 ? (printed += text).length : writeSync(file, text, ...rest));
  syncBuiltinESMExports();
  try {
    await Factory.setup({ orm, factories: false });
    await Factory.beginTest('next');
    await Factory.teardown();
  } finally {
    fs.writeSync = writeSync;
    syncBuiltinESMExports();
  }
  return printed;
}

describe('the journal of a killed run', () => {
  const logs = ['mikro_orm_migrations', 'knex_migrations', 'flyway_schema_history', 'databasechangelog'];
  const withLogs = work =>
    inDatabase([note()], async orm => {
      for (const log of logs) await sql(`create table ${log} (name text)`, `insert into ${log} values ('first')`);
      await killedRun(orm);
      await work(orm);
    });
  const migrations = [...logs.map(log => `insert into ${log} values ('second')`), 'create index texts on note (text)'];

  for (const [index, migration] of (database === 'sqlite' ? migrations : migrations.slice(-2)).entries())
    it(`takes nothing back after "${migration}"`, () =>
      withLogs(async orm => {
        await sql(migration);
        const before = await contents('note', ...logs);
        const printed = await nextRun(orm);
        // A process prints the line once.
        if (index === 0) expect(printed).to.include('the rows that it left stay');
        expect(await contents('note', ...logs)).to.eql(before);
        expect(await orm.schema.getUpdateSchemaSQL()).not.to.include('mikro_factory_baseline');
      }));

  it('spares a table that the killed run kept, although the next run does not keep it', () => {
    const Note = note();
    return inDatabase([Note], async orm => {
      await killedRun(orm, { keep: [Note] });
      await nextRun(orm);
      expect(await contents('note')).to.eql([['1,left over']]);
    });
  });

  /** The first format has no stamp, and this digest of MikroORM's one migration. */
  async function toFirstFormat() {
    const migrations = {
      sqlite: 'ead77414e4dcacac325380bca0f8b61ce282c93c',
      postgresql:
        database === 'postgresql' && (await sql(`select '1:' || hashtextextended('''first''', 0) as digest`))[0].digest,
      mariadb: '1:365449086855288883',
    }[database];
    const [{ content }] = await sql('select content from mikro_factory_baseline');
    const { baseline, untouched, added } = JSON.parse(gunzipSync(Buffer.from(content, 'base64')).toString());
    const packed = gzipSync(JSON.stringify({ baseline, untouched, added, migrations })).toString('base64');
    await sql(`update mikro_factory_baseline set content = '${packed}'`);
  }

  for (const [since, left] of [
    ['select 1', []],
    [migrations[0], ['1,left over']],
    [migrations[1], ['1,left over']],
    ['alter table knex_migrations add batch int', ['1,left over']],
  ])
    it(`is read in its first format, after "${since}"`, () =>
      withLogs(async orm => {
        await toFirstFormat();
        await sql(since);
        await nextRun(orm);
        expect(await contents('note')).to.eql([left]);
      }));

  describe('in a database that is not for tests', () => {
    const lasting = lastingDatabase('killed_development');

    it('is left alone', async () => {
      await lasting.execute('create table note (id int primary key, text varchar(255) not null)');
      const orm = await lasting.start([note()]);
      try {
        await killedRun(orm, { allowReset: true });
        await nextRun(orm);
      } finally {
        await orm.close(true);
      }
      expect(await lasting.execute('select 1 from note, mikro_factory_baseline')).to.have.lengthOf(1);
    });
  });
});

describe('a second run without workers', () => {
  const lasting = lastingDatabase('second_run_test');
  const orm = () => lasting.start([note()]);
  const byHand = async isolation => {
    const started = await orm();
    await Factory.setup({ orm: started, factories: false, isolation });
    await Factory.beginTest('by hand').finally(() => Factory.teardown().finally(() => started.close(true)));
  };

  it('is refused while the first resets, and takes its rows back once it is killed', async () => {
    const kill = await startOtherRun(lasting.options, { isolation: 'delete' }, LEFT_OVER);
    try {
      await fails(inRun({ orm }), 'INVALID_INPUT', 'Another run', 'resets it', 'databaseSuffix');
      await fails(byHand('transaction'), 'INVALID_INPUT', 'resets it');
      expect(await lasting.execute('select 1 from note')).to.have.lengthOf(1);
    } finally {
      await kill();
    }
    await inRun({ orm });
    expect(await lasting.execute('select 1 from note')).to.eql([]);
  });

  it('works beside one that uses transactions, unless it would reset or rebuild', async () => {
    const kill = await startOtherRun(lasting.options, {});
    try {
      expect(await inRun({ orm }, () => Factory.em.count('Note'))).to.equal(0);
      await fails(inRun({ orm, isolation: 'delete' }), 'INVALID_INPUT', 'would reset it');
      await fails(byHand('delete'), 'INVALID_INPUT', 'would reset it');
      const changed = () => lasting.start([note({ title: { type: 'string' } })]);
      await fails(inRun({ orm: changed }), 'INVALID_INPUT', 'would change its schema');
    } finally {
      await kill();
    }
  });
});

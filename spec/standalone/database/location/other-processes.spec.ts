import { pathToFileURL } from 'node:url';
import { MikroORM } from '@mikro-orm/core';
import { expect } from 'chai';
import { Factory } from 'mikro-factory';
import { database, version } from '../../../support/database.js';
import { fails } from '../../../support/helpers.js';
import { inRun, lastingDatabase } from '../../../support/lasting-database.js';
import { startOtherRun } from '../../../support/other-run.js';
import { entity } from '../../../support/schemas.js';

describe('a database for other processes', () => {
  const lasting = lastingDatabase('others_test');
  const entities = () => [entity('Note', { text: { type: 'string' } })];
  const orm = () => lasting.start(entities());

  it('has an address that leads to the rows of the run', () =>
    inRun({ orm, isolation: 'delete', databaseSuffix: 'a' }, async () => {
      await Factory.create('Note');
      const { name, url } = Factory.database;
      expect(name).to.match(/others_test_a(\.db)?$/);
      if (database === 'sqlite') expect(url).to.equal(pathToFileURL(name).href);
      const where = database === 'sqlite' ? { dbName: name } : { clientUrl: url };
      const other = await MikroORM.init({ driver: lasting.options.driver, ...where, entities: entities() });
      const rows = other.em.getConnection().execute('select 1 from note');
      expect(await rows.finally(() => other.close(true))).to.have.length(1);
    }));

  it('is refused to a second run under `databasePerWorker: false`, until the first has ended', async () => {
    const options = { orm, databasePerWorker: false };
    const kill = await startOtherRun(lasting.options, { databasePerWorker: false });
    process.env.JEST_WORKER_ID = '2';
    try {
      await fails(inRun(options), 'INVALID_INPUT', 'Another worker or run', '--runInBand').finally(kill);
      expect(await inRun(options, () => Factory.database.name)).to.match(/others_test(\.db)?$/);
    } finally {
      delete process.env.JEST_WORKER_ID;
    }
  });

  if (database === 'sqlite') {
    it('cannot be both the configured one and a copy', () =>
      fails(inRun({ orm, databasePerWorker: false, databaseSuffix: 'a' }), 'INVALID_INPUT', 'asks for a copy'));

    it('has no address in memory', () => {
      const inMemory = () => lasting.start(entities(), { dbName: ':memory:' });
      const asking = inRun({ orm: inMemory }, () => Factory.database);
      return fails(asking, 'INVALID_INPUT', 'lives in this process');
    });
  } else {
    it('has a URL with encoded credentials and the parameters of the config', async () => {
      const clientUrl = `${database}://127.0.0.1:1/app?application_name=a%20b`;
      const config = { clientUrl, user: 'a@b', password: 'p/:#?', dbName: 'other', entities: entities() };
      const idle = await MikroORM.init({
        driver: lasting.options.driver,
        ...config,
        ...(version === 6 && { connect: false }),
      });
      await Factory.setup({ orm: idle, factories: false });
      const { url } = Factory.database;
      await Factory.teardown();
      expect(url).to.equal(`${database}://a%40b:p%2F%3A%23%3F@127.0.0.1:1/other?application_name=a%20b`);
    });
  }
});

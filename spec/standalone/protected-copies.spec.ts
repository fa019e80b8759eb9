import { readFileSync, rmSync, writeFileSync } from 'node:fs';
import { expect } from 'chai';
import { Factory } from 'mikro-factory';
import { database } from '../support/database.js';
import { inWorker, LastingDatabase, lastingDatabase } from '../support/lasting-database.js';
import { entity } from '../support/schemas.js';

const MINE = "insert into note (text) values ('mine')";
const entities = () => [entity('Note', { text: { type: 'string' } })];

describe("a database with the name of a worker's copy", () => {
  const db = lastingDatabase('spared_test');
  const namesake = new LastingDatabase('spared_test_w1');
  /** Runs a file in a worker, and gives the name of the database that it was on. */
  const file = (worker = 1) => inWorker(worker, { orm: () => db.start(entities()) }, () => Factory.database.name);

  it('is left alone if we created it for a project that configured this name', async () => {
    await namesake.run(entities());
    await namesake.execute(MINE);
    expect(await file()).to.include('spared_test_w1_2');
    expect(await namesake.execute('select text from note')).to.eql([{ text: 'mine' }]);
  });

  if (database === 'sqlite') {
    it('is left alone if only its log is there', async () => {
      const log = `${namesake.options.dbName}-wal`;
      writeFileSync(log, 'mine');
      try {
        await file();
        expect(readFileSync(log, 'utf8')).to.equal('mine');
      } finally {
        rmSync(log, { force: true });
      }
    });

    it('is left alone by the other workers of its run, however many they are', async () => {
      for (let worker = 1; worker <= 10; worker++) await file(worker);
      expect(await db.copies()).to.have.length(10);
    });
  } else
    it('is left alone while someone is connected to it', async () => {
      await file();
      const visitor = await namesake.start(entities(), { pool: { min: 1, max: 1 } });
      try {
        await visitor.em.getConnection().execute(MINE);
        expect(await file()).to.include('spared_test_w1_2');
        expect(await namesake.execute('select text from note')).to.eql([{ text: 'mine' }]);
      } finally {
        await visitor.close(true);
      }
    });
});

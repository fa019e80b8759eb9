import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { closeSync, openSync, readFileSync, renameSync, rmSync, writeFileSync } from 'node:fs';
import { expect } from 'chai';
import { Factory } from 'mikro-factory';
import { database } from '../../../support/database.js';
import { inRun, inWorker, LastingDatabase, lastingDatabase } from '../../../support/lasting-database.js';
import { entity } from '../../../support/schemas.js';

const MINE = "insert into note (text) values ('mine')";
const entities = () => [entity('Note', { text: { type: 'string' } })];

/** Starts a process that has the file open. Gives the function that ends it. */
function holdOpen(path) {
  const descriptor = openSync(path, 'r');
  const stdio = ['pipe', 'ignore', 'ignore', descriptor];
  const holder = spawn(process.execPath, ['-e', 'process.stdin.resume()'], { stdio });
  closeSync(descriptor);
  const exited = once(holder, 'exit');
  return () => (holder.kill(), exited);
}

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

  if (database !== 'mariadb')
    it('is left alone if the user gave this name to another copy', async () => {
      const original = new LastingDatabase('spared_test_w2');
      await file(2);
      await original.execute(MINE);
      if (database === 'sqlite') renameSync(original.options.dbName, namesake.options.dbName);
      else await db.execute(`alter database ${original.name} rename to ${namesake.name}`);
      expect(await file()).to.include('spared_test_w1_2');
      expect(await namesake.execute('select text from note')).to.eql([{ text: 'mine' }]);
    });

  if (database === 'sqlite') {
    it('is left alone while another process has it open, by the run that made it and by the next', async () => {
      let release;
      try {
        await inRun({ orm: () => db.start(entities()), databaseSuffix: 'w1', isolation: 'none' }, async () => {
          await Factory.orm.em.getConnection().execute(MINE);
          release = holdOpen(namesake.options.dbName);
        });
        expect(await file()).to.include('spared_test_w1_2');
        expect(await namesake.execute('select text from note')).to.eql([{ text: 'mine' }]);
      } finally {
        await release?.();
      }
    });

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

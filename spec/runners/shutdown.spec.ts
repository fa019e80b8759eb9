import { expect } from 'chai';
import { NotesProject } from '../support/notes-project.js';
import { pick } from '../support/ledger.js';

const KEY = pick({ sqlite: 'integer', postgresql: 'serial', mariadb: 'integer auto_increment' });

describe('the end of a run on a development database', () => {
  it('commits nothing of a job that the last test started, nor of a hook after the run', async () => {
    const spec = `
      import assert from 'node:assert';
      import { Factory } from 'mikro-factory';
      let orm, resume, job;
      const write = () => orm.em.fork().execute("insert into note (text) values ('late')");
      it('starts a job', () => {
        orm = Factory.orm;
        job = new Promise(resolve => (resume = resolve)).then(write);
      });
      after(async () => {
        resume();
        await assert.rejects(job);
        await assert.rejects(write());
        await orm.close();
      });`;
    const project = new NotesProject({ 'a.test.js': spec }, { name: 'shutdown_dev' });
    const execute = sql => project.inspect(orm => orm.em.getConnection().execute(sql));
    await execute('drop table if exists note');
    await execute(`create table note (id ${KEY} primary key, text varchar(255))`);
    const { code, output } = await project.mocha(['--require', 'mikro-factory/mocha', 'a.test.js']);
    expect([code, await project.texts()], output).to.eql([0, []]);
  });
});

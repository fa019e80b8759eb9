import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { database } from './database.js';

/** Starts a run in another process, with the entity Note, and sends `sql` in it. Resolves to the function that kills it. */
export async function startOtherRun({ dbName, clientUrl }, options, sql = 'select 1') {
  const program = `
    import { EntitySchema, MikroORM } from '@mikro-orm/${database}';
    import { Factory } from 'mikro-factory';
    import { runByHand } from '${new URL('run-by-hand.js', import.meta.url)}';
    const { where, options, sql } = JSON.parse(process.env.OTHER_RUN);
    const properties = { id: { type: 'integer', primary: true }, text: { type: 'string' } };
    const entities = [new EntitySchema({ name: 'Note', properties })];
    await runByHand({ factories: false, ...options, orm: () => MikroORM.init({ ...where, entities }) }).beforeAll();
    await Factory.orm.em.getConnection().execute(sql);
    console.log('ready');
    process.stdin.resume();`;
  const env = { ...process.env, OTHER_RUN: JSON.stringify({ where: { dbName, clientUrl }, options, sql }) };
  const other = spawn(process.execPath, ['--input-type=module', '-e', program], {
    env,
    stdio: ['pipe', 'pipe', 'inherit'],
  });
  const exited = once(other, 'exit');
  await Promise.race([once(other.stdout, 'data'), exited]);
  return () => (other.kill('SIGKILL'), exited);
}

import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { chmodSync, existsSync, mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { delimiter, join } from 'node:path';
import { freePort } from './postgres.js';

/** The path of PgBouncer, if it is installed. `.ci/run` installs it. */
export const pgbouncer = [...process.env.PATH.split(delimiter), '/usr/sbin']
  .map(folder => join(folder, 'pgbouncer'))
  .find(existsSync);

/** Does `work` with the URL of the same database behind a PgBouncer in transaction mode. */
export async function behindPooler(clientUrl, work) {
  const url = new URL(clientUrl);
  const folder = mkdtempSync(join(tmpdir(), 'mikro-factory-pooler-'));
  const port = await freePort();
  chmodSync(folder, 0o755);
  writeFileSync(join(folder, 'users'), `"${url.username}" "${url.password}"`);
  const settings = [
    ...['[databases]', `* = host=${url.hostname} port=${url.port}`, '[pgbouncer]', 'pool_mode = transaction'],
    ...['listen_addr = 127.0.0.1', `listen_port = ${port}`, 'unix_socket_dir =', 'auth_type = plain'],
    `auth_file = ${join(folder, 'users')}`,
  ];
  writeFileSync(join(folder, 'ini'), settings.join('\n'));
  const user = process.getuid() === 0 ? ['-u', 'nobody'] : [];
  const server = spawn(pgbouncer, [...user, join(folder, 'ini')], { stdio: ['ignore', 'ignore', 'pipe'] });
  const exited = once(server, 'exit');
  const listening = new Promise(resolve => server.stderr.on('data', text => /process up/.test(text) && resolve()));
  try {
    await Promise.race([listening, exited]);
    return await work(Object.assign(url, { hostname: '127.0.0.1', port }).href);
  } finally {
    server.kill('SIGKILL');
    await exited;
    rmSync(folder, { recursive: true });
  }
}

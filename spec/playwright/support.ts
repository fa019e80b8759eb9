import { once } from 'node:events';
import { existsSync } from 'node:fs';
import { createServer } from 'node:net';
import { delimiter, join } from 'node:path';
import { binOf, root } from '../support/project.js';

export function launchOptions() {
  const onPath = process.env.PATH.split(delimiter).map(directory => join(directory, 'chromium'));
  const executablePath = process.env.CHROMIUM || onPath.find(file => existsSync(file));
  if (!executablePath) throw new Error('Install `chromium`, or set CHROMIUM to its path.');
  const args = [
    '--disable-background-networking',
    '--disable-component-update',
    '--disable-sync',
    '--disable-quic',
    '--no-first-run',
  ];
  return { executablePath, args };
}

export async function freePort() {
  const server = createServer().listen(0, '127.0.0.1');
  await once(server, 'listening');
  const { port } = server.address();
  await once(server.close(), 'close');
  return port;
}

/** Playwright compiles whatever is outside node_modules, so a link to the checkout would not do. */
export function install(project) {
  for (const path of ['dist', 'package.json']) project.copy(join(root, path), `node_modules/mikro-factory/${path}`);
  return project;
}

export function playwright(project, args = [], env = {}) {
  const places = { PWTEST_CACHE_DIR: project.path('.cache') };
  return project.node([binOf('@playwright/test', 'cli.js'), 'test', '--reporter=list', '--output=results', ...args], {
    ...places,
    ...env,
  });
}

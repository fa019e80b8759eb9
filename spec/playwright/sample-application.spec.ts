import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect } from 'chai';
import { connection, database } from '../support/database.js';
import { root, succeeds, tsconfig } from '../support/project.js';
import { sampleProject } from '../support/sample-project.js';
import { freePort, install, launchOptions, playwright } from './support.js';

const DRIVERS = { sqlite: 'SqliteDriver', postgresql: 'PostgreSqlDriver', mariadb: 'MariaDbDriver' };

/** The files of a section of the manual's page. Each is a block that begins with its path. */
function recipe(heading) {
  const section = readFileSync(join(root, 'docs/recipes/playwright.md'), 'utf8')
    .split('\n## ')
    .find(text => text.startsWith(heading));
  return Object.fromEntries(
    [...section.matchAll(/^```js\n\/\/ (\S+)\n(.*?)^```$/gms)].map(([, file, code]) => [file, code]),
  );
}

/** Passes only if each try starts clean, and the server sees its rows and no others. */
const SIGNUPS = `
  import { Factory } from 'mikro-factory';
  import { user } from '../factories/user.js';
  import { User } from '../src/entities.js';
  import { expect, test } from './fixtures.js';
  for (const turn of [1, 2])
    test('signs up ' + turn, async ({ request, database }, { retry }) => {
      console.log('using ' + database.name);
      expect(await (await request.get('/users')).json()).toEqual([]);
      const made = await user.create();
      expect(made).toBeInstanceOf(User);
      await request.post('/signups', { data: { name: 'Bo', email: 'bo@example.com', handle: 'bo' } });
      expect(await (await request.get('/users')).json()).toEqual([made.email, 'bo@example.com']);
      expect(await Factory.em.count(User)).toBe(2);
      if (turn === 1 && retry === 0) throw new Error('once');
    });`;

/** The sample application, with legacy decorators, on a database that does not exist yet. */
async function application(heading, name, files = {}) {
  const { clientUrl } = connection(name);
  const port = String(await freePort());
  const written = { ...recipe('The files of both set-ups'), ...recipe(heading), ...files };
  written['base.config.ts'] = written['playwright.config.ts'].replaceAll('3000', port);
  const project = sampleProject({
    files: {
      ...written,
      'playwright.config.ts': `import base from './base.config.js';
        export default { ...base, retries: 1, use: { ...base.use, launchOptions: ${JSON.stringify(launchOptions())} } };`,
      'tsconfig.json': tsconfig({ experimentalDecorators: true, emitDecoratorMetadata: true, types: ['node'] }),
      'mikro-factory.config.ts': "export default { isolation: 'transaction' };",
      'mikro-orm.config.ts': `
        import { ReflectMetadataProvider } from '@mikro-orm/decorators/legacy';
        import { ${DRIVERS[database]} as driver } from '@mikro-orm/${database}';
        import { entities } from './src/entities.js';
        const place = ${clientUrl ? `{ clientUrl: process.env.DATABASE_URL ?? '${clientUrl}' }` : `{ dbName: process.env.DATABASE_NAME ?? '${name}.db' }`};
        export default { driver, entities, metadataProvider: ReflectMetadataProvider, metadataCache: { enabled: false }, ...place };`,
      'src/entities.ts': "export * from '../spec/app/entities.js';",
      'src/server.ts': `
        import { MikroORM } from '@mikro-orm/core';
        import config from '../mikro-orm.config.js';
        import { startServer } from '../spec/app/server.js';
        import { User } from './entities.js';
        const orm = await MikroORM.init(config);
        if (process.env.READS_AT_START) await orm.em.fork().count(User);
        console.log('Listening on ' + (await startServer(orm, Number(process.env.PORT))).url);`,
      'e2e/signups.spec.ts': SIGNUPS,
    },
  });
  project.copy(join(root, 'spec/app/server.ts'), 'spec/app/server.ts');
  return install(project);
}

const databasesIn = output => [...new Set(output.match(/(?<=^using )\S+/gm))].sort();
const UNSET = { DATABASE_URL: undefined, DATABASE_NAME: undefined };

describe("the sample application under the manual's recipes for Playwright", function () {
  this.timeout(120_000);

  it('shares the configured database with one `webServer`, which starts before that exists', async () => {
    const name = `web_${process.pid}_test`;
    const output = await succeeds(playwright(await application('One server', name), [], UNSET));
    expect(output).to.include('1 flaky').and.include('2 passed');
    expect(databasesIn(output).join()).to.match(new RegExp(`^[^,]*${name}(\\.db)?$`));
  });

  it('prepares the database for a `webServer` that reads it as it starts', async () => {
    const project = await application('One server', `early_${process.pid}_test`, recipe('A server that needs'));
    const base = readFileSync(project.path('base.config.ts'), 'utf8');
    project.write({ 'base.config.ts': base.replace("command: '", "command: 'node e2e/prepare.mjs && ") });
    const output = await succeeds(playwright(project, ['-g', 'signs up 2'], { ...UNSET, READS_AT_START: '1' }));
    expect(output).to.include('1 passed');
  });

  if (database === 'sqlite') {
    it('takes legacy decorators in a CommonJS project', async () => {
      const project = await application('One server', `required_${process.pid}_test`);
      project.write({
        'package.json': '{}',
        'playwright.config.ts': `import '@swc-node/register';
          export default { testDir: 'e2e', workers: 1, build: { external: ['**/{src,spec,factories}/**', '**/mikro-orm.config.ts'] } };`,
        'tsconfig.json': tsconfig({ experimentalDecorators: true, emitDecoratorMetadata: true, module: 'commonjs' }),
        'e2e/users.spec.ts': `
          import { Factory } from 'mikro-factory';
          import { expect, test } from 'mikro-factory/playwright';
          import { User } from '../src/entities';
          test('shares classes', async () => expect(await Factory.create('user')).toBeInstanceOf(User));`,
      });
      // Under `require`, swc does not take `.js` for `.ts`.
      for (const file of readdirSync(project.directory, { recursive: true }).filter(name =>
        /^(?!node_modules).*\.ts$/.test(name),
      ))
        project.write({ [file]: readFileSync(project.path(file), 'utf8').replaceAll(".js';", "';") });
      expect(await succeeds(playwright(project, ['users'], UNSET))).to.include('1 passed');
    });

    it("names Playwright's Babel where that fails on legacy decorators", async () => {
      const project = await application('One server', `babel_${process.pid}_test`);
      project.write({ 'playwright.config.ts': "export default { testDir: 'e2e' };" });
      const { output } = await playwright(project, ['users'], UNSET);
      expect(output).to.include('TypeScript was loaded by Playwright').and.include('`build.external`');
    });
  }

  it('gives each worker a server and a database, which a restarted worker takes over', async () => {
    const project = await application('A server for each worker', `each_${process.pid}_test`);
    const output = await succeeds(playwright(project, ['--workers=2'], UNSET));
    expect(output).to.include('1 flaky').and.include('2 passed');
    expect(databasesIn(output).map(name => /_w\d+\w*/.exec(name)?.[0])).to.eql(['_w0', '_w1']);
  });
});

import { expect } from 'chai';
import { readPage } from '../support/guide.js';
import { lastingDatabase } from '../support/lasting-database.js';
import { succeeds } from '../support/project.js';
import { Consumer, tarball } from './consumer.js';

/** The blocks of a numbered step of the page, in their order. */
function blocksOf(step, language) {
  const blocks = step.matchAll(new RegExp(`^\`\`\`${language}\\n(.*?)^\`\`\`$`, 'gms'));
  return [...blocks].map(([, code]) => code);
}

describe('the steps of nestjs.md', function () {
  this.timeout(600_000);
  const { name } = lastingDatabase('nestjs_recipe_test');

  it('lead from `nest new` to passing parallel tests with migrations', async () => {
    const steps = readPage('recipes/nestjs.md')
      .replaceAll('shop_test', name)
      .split('\n## ')
      .filter(section => /^\d\. /.test(section));
    const project = new Consumer({});
    const { hostname, port, username, password } = new URL(process.env.TEST_DATABASE_URL);
    const env = {
      ...project.env,
      DB_HOST: hostname,
      DB_PORT: port || '5432',
      DB_USER: decodeURIComponent(username),
      DB_PASSWORD: decodeURIComponent(password),
      // Keeps `migration:create` away from a database named `shop`.
      NODE_ENV: 'test',
      VITEST_MAX_WORKERS: '2',
      npm_config_prefer_offline: 'true',
    };
    const run = (script, folder = 'shop') => succeeds(project.exec('sh', ['-ec', `cd ${folder}\n${script}`], env));

    const [create, install] = blocksOf(steps[0], 'sh');
    await run(create, '.');
    project.copy(await tarball(), 'shop/mikro-factory-0.1.0.tgz');
    let output = await run(install);
    for (const step of steps.slice(1)) {
      for (const code of blocksOf(step, 'js')) project.write({ [`shop/${/^\/\/ (\S+)/.exec(code)[1]}`]: code });
      for (const script of blocksOf(step, 'sh')) output += await run(script);
    }

    expect(output).to.match(/Tests +5 passed/);
    expect(output).to.include(`Dropped ${name}_template.`).and.include(`Dropped ${name}_w2.`);
    await run('npx tsc --noEmit');
  });
});

// Figures that need a process of their own.
import assert from 'node:assert/strict';
import { execFileSync } from 'node:child_process';
import { mkdirSync, mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { join } from 'node:path';
import { MikroORM } from '@mikro-orm/sqlite';
import { compare, quick, report, ROUNDS, summarize } from './harness.js';
import { entities, Post } from './schema.js';

const node = (args, options) => execFileSync(process.execPath, args, { encoding: 'utf8', ...options });

export async function inScratch(work) {
  mkdirSync('.tmp', { recursive: true });
  const directory = mkdtempSync('.tmp/bench-');
  await work(directory, (file, text) => writeFileSync(join(directory, file), text));
  rmSync(directory, { recursive: true });
}

export function importing() {
  const script = `await import('@mikro-orm/core');
    const start = performance.now();
    const { Factory } = await import('mikro-factory');
    const time = performance.now() - start;
    const loaded = Object.keys(process.getBuiltinModule('module').createRequire(import.meta.url).cache);
    console.log(JSON.stringify({ time, works: typeof Factory.create === 'function', faker: loaded.some(file => file.includes('faker-js')) }));`;
  const runs = Array.from({ length: 2 * ROUNDS + 1 }, () => JSON.parse(node(['--input-type=module', '-e', script])));
  assert.ok(runs.every(({ works, faker }) => works && !faker));
  report('Importing the package after MikroORM', { 'mikro-factory': summarize(runs.map(({ time }) => time)) });
}

export function bulk() {
  return inScratch(async (directory, write) => {
    const dbName = join(directory, 'bulk.db');
    write(
      'config.js',
      `import { defineConfig } from '@mikro-orm/sqlite'; import { entities } from '../../benchmarks/schema.js';
      export default defineConfig({ entities, dbName: 'bulk.db' });`,
    );
    write('mikro-factory.config.js', "export default { factories: '../../benchmarks/factories.js' };");
    write('peak.js', "process.on('exit', () => console.log('peak', process.resourceUsage().maxRSS));");

    const [memory, time] = [{}, {}];
    for (const rows of quick ? [30, 300] : [100_000, 1_000_000]) {
      const count = Math.ceil(rows / 3);
      const runs = [];
      for (let round = 0; round < Math.min(ROUNDS, 3); round++) {
        const orm = await MikroORM.init({ entities, dbName });
        await orm.schema.refresh();
        const start = performance.now();
        const output = node(
          [
            '--import',
            './peak.js',
            '../../dist/cli/bin.js',
            'seed',
            'post',
            '--bulk',
            '--count',
            `${count}`,
            '-c',
            'config.js',
          ],
          { cwd: directory },
        );
        runs.push({ time: performance.now() - start, memory: Number(/peak (\d+)/.exec(output)[1]) / 1024 });
        assert.equal(await orm.em.fork().count(Post), count);
        await orm.close();
        rmSync(dbName);
      }
      memory[`${rows.toLocaleString('en')} rows`] = summarize(runs.map(run => run.memory));
      time[`${rows.toLocaleString('en')} rows`] = summarize(runs.map(run => run.time));
    }
    report('seed --bulk into a SQLite file, peak memory', memory, 'MB');
    report('seed --bulk into a SQLite file, whole command', time);
  });
}

export function typeChecking() {
  return inScratch(async (directory, write) => {
    const names = Array.from({ length: quick ? 2 : 200 }, (_, i) => i);
    const columns = Array.from({ length: 8 }, (_, i) => `text${i}!: string;`).join(' ');
    const entity = i =>
      `export class E${i} { id!: number; ${columns} parent!: E${Math.floor(i / 2)}; children = new Collection<E${Math.min(2 * i + 1, names.length - 1)}>(this); }`;
    const factory =
      i => `define('e${i}', f => ({ text0: f.faker.lorem.word(), text1: self => self.text0, parent: f.associate() }), { class: all.E${i}, transient: { n: 0 }, traits: { odd: { text2: 'x' } } });
      export const made${i}: all.E${i} = await Factory.create('e${i}', 'odd', { text3: 'y', n: 1 });`;
    const imports = "import { define, Factory } from 'mikro-factory'; import * as all from './entities.js';";
    write('entities.ts', `import { Collection } from '@mikro-orm/core';\n${names.map(entity).join('\n')}`);
    write('none.ts', `${imports} export const used = [define, Factory, all];`);
    write(
      'many.ts',
      `${imports}\n${names.map(factory).join('\n')}
      declare module 'mikro-factory' { interface Factories { ${names.map(i => `e${i}: { entity: all.E${i}; traits: 'odd'; transient: { n: number } }`).join(';\n')} } }`,
    );
    const tsc = file => () =>
      node([
        createRequire(import.meta.url).resolve('typescript/bin/tsc'),
        '--ignoreConfig',
        '--noEmit',
        '--strict',
        '--skipLibCheck',
        '--module',
        'nodenext',
        join(directory, file),
      ]);
    report(
      'Type checking',
      await compare(
        { 'no factories': tsc('none.ts'), '200 factories, each with a call': tsc('many.ts') },
        { check: output => assert.equal(output, '') },
      ),
    );
  });
}

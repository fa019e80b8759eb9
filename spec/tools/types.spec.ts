import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect } from 'chai';
import { Project, root, succeeds, tsconfig } from '../support/project.js';
import { sampleProject } from '../support/sample-project.js';

const read = name => readFileSync(join(root, 'spec/types', name), 'utf8');
const copies = (...names) => Object.fromEntries(names.map(name => [`spec/types/${name}`, read(name)]));
const DECORATORS = { experimentalDecorators: true, emitDecoratorMetadata: true };

describe('the types', () => {
  it('accept right usage and the sample factories, reject wrong usage, and can be named in declarations', async () => {
    const emit = { noEmit: false, declaration: true, emitDeclarationOnly: true, rootDir: '.', outDir: 'out' };
    const project = sampleProject({
      files: {
        ...copies('usage.ts', 'inference.ts', 'matchers.ts'),
        'tsconfig.json': tsconfig({ ...DECORATORS, ...emit }),
      },
    });
    await succeeds(project.tsc());
    // A linked package can be reached by a path, which an installed one cannot.
    expect(readFileSync(project.path('out/spec/types/inference.d.ts'), 'utf8')).not.to.include('/dist/');
  });

  it('type results as loaded once `TypeOptions` says so', async () => {
    const emit = { noEmit: false, declaration: true, emitDeclarationOnly: true, rootDir: '.', outDir: 'out' };
    const project = sampleProject({
      files: { ...copies('loaded.ts'), 'tsconfig.json': tsconfig({ ...DECORATORS, ...emit }) },
    });
    await succeeds(project.tsc());
    expect(readFileSync(project.path('out/spec/types/loaded.d.ts'), 'utf8')).not.to.include('/dist/');
  });

  describe('with the factories.d.ts that version 0.1.0 writes', () => {
    const lines = read('mistakes.ts').split('\n');
    const mistakes = lines.filter(line => /emial|newcomer/.test(line));
    let errors, checked;

    before(async () => {
      const project = sampleProject({
        files: { ...copies('mistakes.ts'), 'factories/factories.d.ts': read('factories-0.1.0.txt') },
      });
      const [{ output }, check] = await Promise.all([project.tsc(), project.cli('types', '--check')]);
      checked = check;
      errors = output
        .trim()
        .split(/\n(?=\S)/)
        .map(text => ({ text, code: lines[/^spec\/types\/mistakes.ts\((\d+)/.exec(text)?.[1] - 1] ?? text }));
    });

    it('report one error for each mistake, and none elsewhere', () =>
      expect(errors.map(({ code }) => code)).to.eql(mistakes));

    it('pass `types --check`', () => expect(checked.code, checked.output).to.equal(0));

    for (const mistake of mistakes) {
      const expected = mistake.includes('emial') ? 'emial' : 'run `mikro-factory types`';
      it(`say "${expected}" at once, in under 500 characters, for ${mistake}`, () => {
        const { text } = errors.find(({ code }) => code === mistake);
        expect(text.split('\n').slice(0, 3).join('\n')).to.include(expected);
        expect(text).to.have.lengthOf.below(500);
      });
    }
  });
});

describe('the declaration that `mikro-factory types` writes', () => {
  const FILES = {
    'mikro-orm.config.js': `import { defineConfig } from '@mikro-orm/sqlite';
      export default defineConfig({ dbName: ':memory:', entities: ['out/*.js'], entitiesTs: ['src/*.ts'] });`,
    'out/buoy.js': `import { EntitySchema } from '@mikro-orm/core';
      export const Buoy = new EntitySchema({ name: 'Buoy', properties: { id: { type: 'number', primary: true } } });`,
    'src/buoy.ts': 'export enum Hue { Red }\nthrow new Error("The source was loaded.");',
  };

  it('types entity names, constructor parameters and the type given to `define`', async () => {
    const project = new Project({
      'tsconfig.json': tsconfig(),
      'mikro-orm.config.ts': `import { defineConfig } from '@mikro-orm/sqlite';
        import { schema } from './src/customer.js';
        export default defineConfig({ dbName: ':memory:', entities: [schema] });`,
      'src/customer.ts': `import { EntitySchema } from '@mikro-orm/core';
        export class Customer {
          id!: number;
          hash: string;
          constructor(private secret: string, password: string) { this.hash = String(password); }
        }
        export const schema = new EntitySchema({
          class: Customer, properties: { id: { type: 'number', primary: true }, hash: { type: 'string' } },
        });`,
      'src/dto.ts': 'export interface Order { total: number }\nexport default interface Page<T> { items: T[] }',
      'factories/plain.ts': `import { define } from 'mikro-factory';
        import type Page from '../src/dto.js';
        import type { Order as Dto } from '../src/dto.js';
        export interface Own { own: string }
        type Kind =
          | 'a' // It's the usual one.
          | 'b'
        interface Local extends Own, Dto { local: Kind; run: (Own: number) => void }
        interface Secret { inner?: Secret }
        define<Dto>('order', { total: 1 }, { class: Object });
        define('big_order', { total: 9 }, { parent: 'order' });
        define<Page<Dto>>('page', { items: [] }, { class: Object });
        define<Own>('own', { own: '' }, { class: Object });
        export const local = define<Local>('local', { local: 'a' }, { class: Object });
        define<Secret>('secret', {}, { class: Object });`,
      'usage.ts': `import { Factory } from 'mikro-factory';
        declare function typed<T>(value: T): 0 extends 1 & T ? 'any' : T;
        typed(await Factory.create('Customer', { secret: 'x', password: 'y' })).hash satisfies string;
        Factory.of('Customer').build({ secret: 'x', password: self => self.secret });
        // @ts-expect-error
        Factory.of('Customer').build({ secret: 5 });
        typed(Factory.build('order')).total satisfies number;
        typed(Factory.build('big_order')).total satisfies number;
        typed(Factory.build('page').items[0]).total satisfies number;
        typed(Factory.build('own')).own satisfies string;
        typed(Factory.build('local')) satisfies { local: 'a' | 'b'; own: string; total: number };`,
    });
    expect(await succeeds(project.cli('types')))
      .to.include('"secret" is left untyped: its file does not export Secret.')
      .and.not.include('does not read');
    await succeeds(project.tsc());
  });

  it('comes with a warning if the compiler does not read it, whose advice works', async () => {
    const project = new Project({
      ...FILES,
      'base.json': JSON.stringify({ ...JSON.parse(tsconfig({ rootDir: './src', noResolve: true })), include: ['src'] }),
      'tsconfig.json': '{ "extends": "./base.json" } // with a comment',
    });
    expect(await succeeds(project.cli('types')))
      .to.match(/TypeScript does not read factories.factories.d.ts under tsconfig.json/)
      .and.include('--out src/factories.d.ts');
    // An argument that ends in `.ts` must not make MikroORM load `entitiesTs`.
    expect(await succeeds(project.cli('types', '--out', 'src/factories.d.ts'))).not.to.include('does not read');
  });
});

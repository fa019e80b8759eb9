import { createRequire } from 'node:module';
import { fakerDE } from '@faker-js/faker';
import { Collection, EntitySchema } from '@mikro-orm/core';
import { expect } from 'chai';
import { define, Factory, modify } from 'mikro-factory';
import { entities, User } from '../app/entities.js';
import { factory, fails, plain } from '../support/helpers.js';
import { Project } from '../support/project.js';

describe('setup', () => {
  afterEach(() => Factory.teardown());

  it('is asked for by a call that needs it', async () => {
    const calls = [
      () => Factory.build(User),
      () => factory({}).build(),
      () => Factory.em,
      () => Factory.repository(User).count(),
      () => Factory.save({}),
    ];
    for (const call of calls) await fails(call, 'NOT_SET_UP', 'Factory.setup({ orm })');
  });

  it('serves build, stub and attributesFor from entities, with no database', async () => {
    await Factory.setup({ entities });
    const user = Factory.stub('admin_user', { postCount: 2 });
    expect(user.posts).to.be.instanceOf(Collection).and.have.lengthOf(2);
    expect(user.posts.map(post => [post.author === user, post.comments.length])).to.eql([
      [true, 0],
      [true, 0],
    ]);
    expect(Factory.build('author').account.users).to.have.lengthOf(1);
    expect(Factory.attributesFor('pinned_post')).to.include({ position: 0, status: 'draft' });
    await fails(Factory.create('user'), 'NOT_SET_UP', 'no database');
  });

  it('infers the class from the name, and takes a class, a schema or a name', async () => {
    const BlogPost = new EntitySchema({ name: 'BlogPost', properties: { id: { type: 'integer', primary: true } } });
    await Factory.setup({ entities: [BlogPost], factories: false });
    const made = [
      define('blog_post', {}),
      define('blogPost', {}),
      factory({}, { class: BlogPost }),
      factory({}, { class: 'BlogPost' }),
      Factory.of(BlogPost),
      Factory.of('BlogPost'),
    ];
    expect(made.map(builder => builder.build().constructor.name)).to.eql(Array(6).fill('BlogPost'));
    await fails(() => define('blog_pots', {}).build(), 'INVALID_INPUT', 'Did you mean "BlogPost"?', 'class: Object');
    await fails(() => Factory.build(User), 'INVALID_INPUT', "not among the ORM's entities");
  });

  it('has a trait for each value of an enum, and refuses unknown keys', async () => {
    await Factory.setup({ entities });
    expect(Factory.build('post', 'archived').status).to.equal('archived');
    expect(Factory.build('post', 'published').publishedAt).to.be.a('date');
    await fails(
      () => Factory.build('post', { author: { emial: 'x' } }),
      'UNKNOWN_ATTRIBUTE',
      'post > author: User has no property "emial". Did you mean "email"?',
      /factories\/user.ts:7\b/,
    );
    await fails(() => modify('usre', {}), 'UNKNOWN_FACTORY', 'Did you mean "user"?');
  });

  it('loads .ts, .js, .mjs and .cjs files in the order of their paths, and again after a teardown', async () => {
    const esm = name =>
      `import { define } from 'mikro-factory'; (globalThis.loaded ??= []).push('${name}'); define('${name}', {}, { class: Object });`;
    const cjs = esm('c').replace(
      "import { define } from 'mikro-factory'",
      "const { define } = require('mikro-factory')",
    );
    const project = new Project({
      'd.mjs': esm('d'),
      'c.cjs': cjs,
      'a/z.js': esm('a'),
      'b.ts': `${esm('b')} export type B = 1;`,
      'b.js': 'throw 1',
      'x.d.ts': 'no',
      'x.spec.js': 'throw 1',
    });
    await Factory.setup({ factories: project.directory });
    await Factory.teardown();
    await fails(() => Factory.build('c'), 'UNKNOWN_FACTORY');
    await Factory.setup({ factories: [project.directory] });
    expect(globalThis.loaded).to.eql(['a', 'b', 'c', 'd']);
    expect(globalThis.loaded.map(name => Factory.build(name))).to.eql([{}, {}, {}, {}]);
  });

  it('lets a file that is loaded again replace its own definitions', async () => {
    const source = value =>
      `const { define } = require('mikro-factory');${'\n'.repeat(value)}define('watched', { value: ${value} }, { class: Object });`;
    const project = new Project({ 'watched.cjs': source(1) });
    const require = createRequire(import.meta.url);
    await Factory.setup({ factories: project.directory });
    Reflect.deleteProperty(require.cache, project.path('watched.cjs'));
    require(project.path('watched.cjs'));
    project.write({ 'watched.cjs': source(2) });
    await Factory.setup({ factories: project.directory });
    expect(Factory.build('watched')).to.eql({ value: 2 });
  });

  it('names a file that throws, and stays undone', async () => {
    const project = new Project({
      'a.js': "import { define } from 'mikro-factory'; define('half', {}, { class: Object });",
      'broken.js': "throw new Error('oops')",
    });
    const error = await fails(
      Factory.setup({ factories: project.directory }),
      'INVALID_INPUT',
      'broken.js could not be loaded: oops',
    );
    expect(error.cause.message).to.equal('oops');
    await fails(() => Factory.build('half'), 'UNKNOWN_FACTORY');
  });

  it('takes services, faker, a locale, a seed and defaults for all factories', async () => {
    const thing = plain(
      f => ({ service: f.services.name, locale: f.faker.getMetadata().code, random: f.faker.string.uuid() }),
      { afterBuild: made => made.order.push('own') },
    );
    const build = async options => {
      await Factory.setup({
        factories: false,
        services: { name: 's' },
        unknownKeys: 'ignore',
        afterBuild: made => (made.order = ['global']),
        ...options,
      });
      return thing.build({ stray: 1 });
    };
    expect(await build({ locale: 'fr', seed: 3 }))
      .to.deep.include({ service: 's', locale: 'fr', order: ['global', 'own'] })
      .and.eql(await build({ locale: 'fr', seed: 3 }));
    expect((await build({ faker: fakerDE })).locale).to.equal('de');
  });

  it('refuses wrong options', async () => {
    const cases = [
      [{ isolaton: 'none' }, 'Did you mean "isolation"?'],
      [{ isolation: 'truncate' }, 'transaction, delete'],
      [{ orm: Promise.resolve() }, 'await MikroORM.init'],
      [{ factories: 'nowhere' }, 'does not exist'],
      [{ limits: { depth: 0 } }, 'from 1 up'],
      [{ seed: 'x' }, 'whole number'],
      [{ locale: 'xx', seed: 1 }, 'locale "xx"'],
    ];
    for (const [options, cause] of cases)
      await fails(Factory.setup({ factories: false, ...options }), 'INVALID_INPUT', cause);
  });
});

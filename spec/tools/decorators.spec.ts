import { expect } from 'chai';
import { version } from '../support/database.js';
import { Project, succeeds, tsconfig } from '../support/project.js';

const SOURCE = `
import 'reflect-metadata';
import { define, Factory, modify, sequence } from 'mikro-factory';
import { AfterBuild, AfterCreate, AfterStub, Associate, BeforeCreate, BeforeInstantiate, Define, Fake, Lazy, Many, Sequence, Trait, Transient, type Context } from 'mikro-factory/decorators';

class Writer { name?: string; }
class Article { title!: string; slug!: string; log: string[] = []; }
const log = (article: Article, entry: string) => void article.log.push(entry);
let made = 0;
sequence('code', n => 'c' + n);
define('writer', { name: 'Ada' }, { class: Writer });
define('label', { text: 'x' }, { class: Object });

@Define('article', { class: Article, persist: article => log(article, 'persist') })
class ArticleFactory {
  declare static makes: Article;
  status = 'draft';
  kind = 'note';
  fresh = ++made;
  @Fake(faker => faker.helpers.arrayElement(['A Title'])) title!: string;
  @Sequence(n => n * 10) position!: number;
  @Sequence('code') code!: string;
  @Lazy<Article>(article => article.title.toLowerCase()) slug!: string;
  @Associate(process.env.LEGACY ? undefined : 'writer') reviewer!: Writer;
  @Many(2, 'label') labels!: object[];
  @Transient() notify = false;
  @Trait() published(_: Context, status = 'published') { return { status }; }
  @Trait('hot', { use: 'published' }) trending = { kind: 'hot' };
  @BeforeInstantiate() sign(attributes: object) { return { ...attributes, signed: true }; }
  @AfterBuild() built(article: Article) { log(article, 'built'); }
  @AfterBuild({ priority: 1 }) first(article: Article) { log(article, 'first'); }
  @BeforeCreate() before(article: Article) { log(article, 'before'); }
  @AfterCreate() async announce(article: Article, f: Context) { log(article, 'notify ' + f.attributes.notify); }
  @AfterStub() stubbed(article: Article) { log(article, 'stubbed'); }
}

@Define('pinned_article')
class PinnedFactory extends ArticleFactory { position = 0; }
define('long_article', { title: 'Long' }, { parent: PinnedFactory });
@Define('senior_writer', { parent: 'writer' })
class SeniorFactory { years = 30; }
modify('article', { kind: 'modified' });

const first: Article = await Factory.create(ArticleFactory, 'hot');
const results = [first, await Factory.create('long_article', { notify: true }), Factory.of('article').trait('published', 'live').stub(), Factory.build(SeniorFactory)];
console.log(JSON.stringify(results));
`;

describe('decorators', () => {
  for (const experimentalDecorators of [true, false]) {
    for (const useDefineForClassFields of [true, false]) {
      it(`work as ${experimentalDecorators ? 'legacy' : 'standard'} ones, with useDefineForClassFields ${useDefineForClassFields}`, async () => {
        const options = {
          experimentalDecorators,
          emitDecoratorMetadata: experimentalDecorators,
          useDefineForClassFields,
          noEmit: false,
          types: ['node'],
        };
        const project = new Project({ 'tsconfig.json': tsconfig(options), 'main.ts': SOURCE });
        await succeeds(project.tsc());
        const [hot, long, stub, senior] = JSON.parse(
          await succeeds(project.node(['main.js'], { LEGACY: experimentalDecorators ? '1' : '' })),
        );

        const { fresh, ...rest } = hot;
        expect(rest).to.eql({
          status: 'published',
          kind: 'hot',
          title: 'A Title',
          slug: 'a title',
          position: 10,
          code: 'c1',
          signed: true,
          reviewer: { name: 'Ada' },
          labels: [{ text: 'x' }, { text: 'x' }],
          log: ['first', 'built', 'before', 'persist', 'notify false'],
        });
        expect(long).to.deep.include({
          position: 0,
          slug: 'long',
          kind: 'modified',
          log: ['first', 'built', 'before', 'persist', 'notify true'],
        });
        expect(long.fresh).to.be.greaterThan(fresh);
        expect(stub).to.deep.include({ status: 'live', position: 20, log: ['stubbed'] });
        expect(senior).to.eql({ name: 'Ada', years: 30 });
      });
    }
  }

  it('of the standard style may map the entities too', async () => {
    const entities =
      version === 6
        ? "const { Entity, PrimaryKey, Property, ManyToOne } = await import('@mikro-orm/core');"
        : "import { Entity, ManyToOne, PrimaryKey, Property } from '@mikro-orm/decorators/es';";
    const project = new Project({
      'tsconfig.json': tsconfig({ noEmit: false, types: ['node'], experimentalDecorators: version === 6 }),
      'main.ts': `${entities}
        import { MikroORM } from '@mikro-orm/sqlite';
        import { Factory } from 'mikro-factory';
        @Entity() class Shelf { @PrimaryKey({ type: 'integer' }) id!: number; }
        @Entity() class Jar { @PrimaryKey({ type: 'integer' }) id!: number; @Property({ type: 'string' }) readonly label!: string; @ManyToOne(() => Shelf) shelf!: Shelf; }
        const orm = await MikroORM.init({ entities: [Shelf, Jar], dbName: ':memory:' });
        await orm.schema.${version === 6 ? 'createSchema' : 'create'}();
        await Factory.setup({ orm });
        console.log(JSON.stringify([(await Factory.create(Jar)).shelf.id, (await Factory.insert(Jar)).shelf, Factory.stub(Jar).id, typeof Factory.build(Jar).label]));
        await orm.close();`,
    });
    await succeeds(project.tsc());
    expect(JSON.parse(await succeeds(project.node(['main.js'])))).to.eql([1, 2, 1001, 'string']);
  });
});

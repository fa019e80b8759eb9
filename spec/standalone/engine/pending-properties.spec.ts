import { randomUUID } from 'node:crypto';
import { wrap } from '@mikro-orm/core';
import { expect } from 'chai';
import { Factory } from 'mikro-factory';
import { saved, SAVING, schemaOf } from '../../support/classes.js';
import { sqlOf } from '../../support/database.js';
import { fails } from '../../support/helpers.js';
import { toOne, withSchema } from '../../support/schemas.js';

const text = { type: 'string' };

describe('a property that has no value yet', () => {
  it('cannot be read on a parent that is not loaded', () => {
    class Land {}
    class Org {}
    class Page {}
    class Desk {
      constructor(props) {
        Object.assign(this, props);
        this.path = `${this.org?.slug}`;
      }
    }
    const properties = () => ({ org: toOne(() => Org), path: text });
    const schemas = [
      schemaOf(Land, { name: text }),
      schemaOf(Org, { slug: text, note: { ...text, nullable: true }, land: toOne(() => Land) }),
      schemaOf(Page, properties()),
      schemaOf(Desk, properties()),
    ];
    return withSchema(schemas, async orm => {
      const row = await Factory.insert(Org, { slug: 'acme' });
      const org = row.id;
      for (const strategy of SAVING) {
        Factory.em.clear();
        const make = path => Factory[strategy](Page, { org, path });
        await fails(
          make(page => page.org.slug),
          'INVALID_INPUT',
          'Org.slug',
          'findOneOrFail(Org',
        );
        await fails(
          make(page => page.org.land.name),
          'INVALID_INPUT',
          'Org.land',
        );
        await fails(Factory[strategy](Desk, { org }), 'INVALID_INPUT', 'Org.slug');
        expect((await make(page => `${page.org.id}`)).path).to.equal(`${org}`);
        expect((await saved(strategy, Page, { org: row, path: page => page.org.note ?? page.org.slug })).path).to.equal(
          'acme',
        );

        Factory.em.clear();
        const loaded = await Factory.em.findOneOrFail(Org, org);
        await fails(
          Factory[strategy](Page, { org: loaded, path: page => page.org.land.name }),
          'INVALID_INPUT',
          'Land.name',
        );
        expect((await saved(strategy, Desk, { org: loaded })).path).to.equal('acme');
        expect(await sqlOf(orm, () => Factory.em.flush())).to.eql([]);
      }
      Factory.em.clear();
      const page = await Factory.create(Page, { org, path: async ({ org }) => (await wrap(org).init()).slug });
      expect([page.path, await sqlOf(orm, () => Factory.em.flush())]).to.eql(['acme', []]);
    });
  });

  it('gets it from `onCreate` when it is read, and keeps it', () => {
    class Shop {}
    class Item {}
    class Shelf {
      constructor(shop) {
        this.shop = shop;
        this.url = `${shop.code}`;
      }
    }
    const code = () => ({ ...text, onCreate: () => randomUUID() });
    const slug = { ...text, onCreate: item => `${item.name}!` };
    const schemas = [
      schemaOf(Shop, { code: code() }),
      schemaOf(Item, { shop: toOne(() => Shop), code: code(), name: text, slug, url: text }),
      schemaOf(Shelf, { shop: toOne(() => Shop), url: text }),
    ];
    return withSchema(schemas, async () => {
      const url = item => `${item.shop.code}/${item.code}/${item.slug}`;
      for (const strategy of SAVING) {
        const [item, shelf] = [await saved(strategy, Item, { name: 'n', url }), await saved(strategy, Shelf)];
        for (const { shop } of [item, shelf]) await wrap(shop).init();
        expect([item.url, item.slug, shelf.url]).to.eql([url(item), 'n!', shelf.shop.code]);
      }
      for (const item of [Factory.build(Item, { url }), Factory.stub(Item, { url })])
        expect(item.url).to.equal(url(item)).and.not.include('undefined');
      expect(Factory.build(Item, { url: item => typeof item.shop }).shop.code).to.equal(undefined);
    });
  });
});

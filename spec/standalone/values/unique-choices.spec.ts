import { expect } from 'chai';
import { Factory } from 'mikro-factory';
import { database } from '../../support/database.js';
import { factory, fails } from '../../support/helpers.js';
import { entity, toOne, withSchema } from '../../support/schemas.js';

const size = (options = {}) => ({ enum: true, items: ['s', 'm', 'l'], ...options });
const unique = (...groups) => ({ uniques: groups.map(properties => ({ properties })) });

describe('unique constraints', () => {
  const shops = () => {
    const [Shop, Item] = [entity('Shop'), entity('Item')];
    return [
      Shop,
      Item,
      entity('Stock', { shop: toOne(() => Shop), item: toOne(() => Item) }, unique(['shop', 'item'])),
    ];
  };

  for (const strategy of ['create', 'insert']) {
    it(`let pools give every pair once, counting the caller's (${strategy})`, () => {
      const [Shop, Item, Stock] = shops();
      return withSchema([Shop, Item, Stock], async () => {
        const [some, items] = [await Factory.createList(Shop, 3), await Factory.createList(Item, 4)];
        const stock = Factory.of(Stock).reuse(some, items);
        await Factory[strategy](Stock, { shop: some[0].id, item: items[0] });
        await fails(stock.times(12)[strategy](), 'UNIQUE_EXHAUSTED', 'Stock.shop+item', '12');
        await stock.times(5)[strategy]();
        await stock.times(6)[strategy]();
        await fails(stock[strategy](), 'UNIQUE_EXHAUSTED');
      });
    });
  }

  it('give an entity to one one-to-one relation, and again once that row is gone', () => {
    const User = entity('User');
    const Profile = entity('Profile', { user: { kind: '1:1', entity: () => User, owner: true } });
    return withSchema([User, Profile], async () => {
      const profile = Factory.of(Profile).reuse(await Factory.createList(User, 6));
      profile.times(9).build();
      await profile.times(6).create();
      await fails(profile.create(), 'UNIQUE_EXHAUSTED', 'Profile.user');
      await Factory.em.nativeDelete(Profile, {});
      await profile.create();
    });
  });

  it('make autofill pass over given values, also those later in the list', () => {
    const Shirt = entity('Shirt', { size: size({ unique: true }) });
    return withSchema([Shirt], async () => {
      await Factory.create(Shirt, { size: 's' });
      const shirts = await Factory.of(Shirt)
        .each([{}, { size: 'm' }])
        .create();
      expect(shirts.map(shirt => shirt.size)).to.eql(['l', 'm']);
      await fails(Factory.create(Shirt), 'UNIQUE_EXHAUSTED', 'Shirt.size');
    });
  });

  it('count the values beside a parent that is named by its key, and beside a filled number', () => {
    const Shop = entity('Shop');
    const Offer = entity('Offer', { shop: toOne(() => Shop), size: size() }, unique(['shop', 'size']));
    const Lot = entity('Lot', { batch: { type: 'integer' }, size: size() }, unique(['batch', 'size']));
    return withSchema([Shop, Offer, Lot], async () => {
      await Factory.createList(Offer, 2, { shop: (await Factory.insert(Offer)).shop });
      await Factory.createList(Lot, 2, { batch: (await Factory.create(Lot)).batch });
    });
  });

  it('hold together when they overlap', () => {
    const [Shop, Item] = [entity('Shop'), entity('Item')];
    const properties = { shop: toOne(() => Shop), item: toOne(() => Item), size: size() };
    const Offer = entity('Offer', properties, unique(['shop', 'size'], ['item', 'size']));
    return withSchema([Shop, Item, Offer], async () => {
      await Factory.createList(Offer, 5);
      const offer = Factory.of(Offer).reuse(await Factory.createList(Shop, 2), await Factory.createList(Item, 2));
      await offer.times(6).create();
      await fails(offer.create(), 'UNIQUE_EXHAUSTED');
    });
  });

  it('count what a closure gives, and let it read what is chosen', () => {
    const Shop = entity('Shop');
    const Sign = entity('Sign', { shop: toOne(() => Shop), text: { type: 'string' } }, unique(['shop', 'text']));
    return withSchema([Shop, Sign], async () => {
      const pool = await Factory.createList(Shop, 8);
      await factory({ text: () => 'Open' }, { class: Sign })
        .times(8)
        .reuse(pool)
        .create();
      const sign = await factory({ text: self => `No. ${self.shop.id}` }, { class: Sign })
        .reuse(pool)
        .create();
      expect(sign.text).to.equal(`No. ${sign.shop.id}`);
    });
  });

  // MikroORM writes a generated column in a way that MariaDB refuses.
  if (database === 'mariadb') return;

  it('hold for the column from which a unique one is generated', () => {
    const folded = { type: 'string', unique: true, nullable: true, generated: '(lower(name)) stored' };
    const Category = entity('Category', { name: { type: 'string' }, folded });
    return withSchema([Category], async () => {
      await Factory.populate({ Category: 100 }, { bulk: true });
      expect(await Factory.repository(Category).count()).to.equal(100);
    });
  });
});

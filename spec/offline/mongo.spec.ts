import { MikroORM, ObjectId } from '@mikro-orm/mongodb';
import { EntitySchema } from '@mikro-orm/core';
import { expect } from 'chai';
import { Factory } from 'mikro-factory';

const keys = { _id: { type: 'ObjectId', primary: true }, id: { type: 'string', serializedPrimaryKey: true } };
const Shelf = new EntitySchema({
  name: 'Shelf',
  properties: { ...keys, name: { type: 'string' }, items: { kind: '1:m', entity: () => Item, mappedBy: 'shelf' } },
});
const Item = new EntitySchema({
  name: 'Item',
  properties: {
    ...keys,
    count: { type: 'number' },
    at: { type: 'Date' },
    batch: { type: 'ObjectId' },
    shelf: { kind: 'm:1', entity: () => Shelf },
  },
});

const setups = {
  'an ORM that never connects': async () => ({
    orm: await MikroORM.init({ entities: [Shelf, Item], dbName: 'unused', connect: false }),
  }),
  'entities alone': () => ({ entities: [Shelf, Item] }),
};

for (const [title, options] of Object.entries(setups)) {
  describe(`MongoDB's metadata, from ${title}`, () => {
    before(async () => Factory.setup({ ...(await options()), factories: false }));
    after(() => Factory.teardown());

    it('builds without keys', () => {
      const item = Factory.build(Item);
      expect([item._id, item.shelf.items[0], typeof item.count, item.batch.constructor.name]).to.eql([
        undefined,
        item,
        'number',
        'ObjectId',
      ]);
      expect(Factory.attributesFor(Item)).to.have.all.keys('count', 'at', 'batch');
    });

    it('stubs with ObjectId keys', () => {
      const item = Factory.stub(Item);
      expect(item._id.constructor.name).to.equal('ObjectId');
      expect(String(item.id)).to.equal(item._id.toHexString()).and.not.equal(String(item.shelf.id));
    });

    it('takes an ObjectId as the key of a relation', () => {
      const key = new ObjectId();
      expect(String(Factory.build(Item, { shelf: key }).shelf._id)).to.equal(String(key));
    });
  });
}

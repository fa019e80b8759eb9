import { defineEntity, EntitySchema, ScalarReference } from '@mikro-orm/core';
import { expect } from 'chai';
import { Factory } from 'mikro-factory';
import { database, insertedTables, rowCounts, sqlOf } from '../../support/database.js';
import { fails } from '../../support/helpers.js';
import { entity, expectEveryStrategy, stored, toMany, toOne, withSchema } from '../../support/schemas.js';
const keyed = (className, properties, options = {}) => new EntitySchema({ name: className, properties, ...options });

describe('relations and properties', () => {
  it('may be declared with defineEntity', () => {
    const Maker = defineEntity({ name: 'Maker', properties: p => ({ id: p.integer().primary(), name: p.string() }) });
    const Tool = defineEntity({
      name: 'Tool',
      properties: p => ({ id: p.integer().primary(), maker: () => p.manyToOne(Maker).ref() }),
    });
    return withSchema([Maker, Tool], async () =>
      expect((await expectEveryStrategy(Tool, { maker: 1, tool: 1 })).maker.$.name).to.be.a('string'),
    );
  });

  it('may map to the key', () => {
    const Shop = entity('Shop', { orders: toMany(() => Purchase, 'shop') });
    const Purchase = entity('Purchase', { shop: toOne(() => Shop, { mapToPk: true }) });
    return withSchema([Shop, Purchase], async orm => {
      const { shop } = await expectEveryStrategy(Purchase, { shop: 1, purchase: 1 });
      await expectEveryStrategy(Factory.of(Shop).with(2, 'orders'), { shop: 1, purchase: 2 });
      expect((await Factory.create(Purchase, { shop })).shop)
        .to.equal(shop)
        .and.be.a('number');
      expect(Factory.stub(Purchase).shop).to.be.greaterThan(1000);
      expect(insertedTables(await sqlOf(orm, () => Factory.createList(Purchase, 20)))).to.eql(['purchase', 'shop']);
    });
  });

  for (const persisted of ['relation', 'key']) {
    it(`may have a twin for the foreign key, where the ${persisted} is persisted`, () => {
      const Firm = entity('Firm');
      const Job = entity('Job', {
        firm: toOne(() => Firm, { persist: persisted === 'relation' }),
        firmId: { type: 'integer', persist: persisted === 'key' },
      });
      return withSchema([Firm, Job], async orm => {
        const job = await expectEveryStrategy(Job, { firm: 1, job: 1 });
        expect(job.firmId)
          .to.equal(job.firm.id)
          .and.equal((await stored(job)).firmId);
        const { firm: firms } = await rowCounts(orm);
        expect((await Factory.create(Job, { firmId: job.firmId })).firm).to.equal(job.firm);
        expect(await rowCounts(orm)).to.include({ firm: firms });
      });
    });
  }

  it('may be lazy scalar references, formulas or versions, behind a default filter', () => {
    const Doc = entity(
      'Doc',
      {
        body: { type: 'text', lazy: true, ref: true },
        twice: { type: 'integer', formula: 'id * 2' },
        version: { type: 'integer', version: true },
        deletedAt: { type: 'datetime', nullable: true },
      },
      { filters: { alive: { name: 'alive', cond: { deletedAt: null }, default: true } } },
    );
    return withSchema([Doc], async () => {
      const doc = await expectEveryStrategy(Factory.of(Doc).fill({ body: 'text', deletedAt: new Date(0) }), { doc: 1 });
      expect(doc.body).to.be.instanceOf(ScalarReference);
      expect([doc.body.unwrap(), doc.version, Factory.stub(Doc).version, (await Factory.reload(doc)).twice]).to.eql([
        'text',
        1,
        1,
        doc.id * 2,
      ]);
      await Factory.repository(Doc).assert.count(5);
    });
  });

  it('are refused on a virtual entity', () => {
    const Report = keyed('Report', { total: { type: 'integer' } }, { expression: 'select 1 as total' });
    return withSchema([Report, entity('Other')], () =>
      fails(Factory.create(Report), 'INVALID_INPUT', 'virtual entity'),
    );
  });

  if (database === 'postgresql') {
    it('may be native enums and arrays, in a second schema', () => {
      const Region = entity(
        'Region',
        {
          mood: { enum: true, items: ["it's", 'fine'], nativeEnumName: 'mood' },
          ranks: { type: 'integer[]', columnType: 'integer[]' },
          ip: { type: 'string', columnType: 'inet' },
        },
        { schema: 'geo' },
      );
      const Office = entity('Office', { region: toOne(() => Region) });
      return withSchema([Region, Office], async () =>
        expect((await expectEveryStrategy(Office, { region: 1, office: 1 })).region.mood).to.equal("it's"),
      );
    });
  }
});

import { expect } from 'chai';
import { IsInt } from 'class-validator';
import { associate, define, Factory, many } from 'mikro-factory';
import { z } from 'zod';
import { rowCounts } from '../../support/database.js';
import { entity, toMany, toOne, withSchema } from '../../support/schemas.js';

const tenantId = { type: 'integer' };

/** Sales and wares have a relation to their tenant, and all others a plain key. */
function withShop(work, options?) {
  const Plan = entity('Plan');
  const Tenant = entity('Tenant', { name: { type: 'string' }, plan: toOne(() => Plan) });
  const tenant = toOne(() => Tenant);
  const Buyer = entity('Buyer', { tenantId });
  const Ware = entity('Ware', { tenant });
  const Sale = entity('Sale', { tenant, buyer: toOne(() => Buyer), lines: toMany(() => Line, 'sale') });
  const Line = entity('Line', { sale: toOne(() => Sale), ware: toOne(() => Ware), tenantId });
  const Note = entity('Note', { tenantId, buyerId: { type: 'integer' } });
  return withSchema([Plan, Tenant, Buyer, Ware, Sale, Line, Note], work, options);
}

const tenantsOf = ({ tenantId, sale, ware }) => [
  ...new Set([tenantId, sale.tenant.id, sale.buyer.tenantId, ware.tenant.id]),
];

describe('a tenant that is a plain key in some entities and a relation in others', () => {
  it('is the saved one whose key the call gives', () =>
    withShop(async orm => {
      const tenant = await Factory.create('Tenant');
      await Factory.createDefault('Tenant');
      expect((await Factory.create('Line', { tenantId: tenant.id })).sale.tenant).to.equal(tenant);
      expect(Factory.build('Line', { tenantId: tenant.id }).ware.tenant).to.equal(tenant);
      const { id, name } = await Factory.insert('Tenant');
      const line = await Factory.create('Line', { tenantId: () => id });
      expect([tenantsOf(line), line.sale.tenant.name]).to.eql([[id], name]);
      expect(await rowCounts(orm)).to.include({ tenant: 3 });
    }));

  it('is made once if no row has that key', () =>
    withShop(async orm => {
      expect((await Factory.createList('Line', 2, { tenantId: 7 })).map(tenantsOf)).to.eql([[7], [7]]);
      await Factory.insertList('Line', 2, { tenantId: 8 });
      const twice = tenantId => [1, 2].map(() => Factory.create('Line', { tenantId }));
      await Promise.all(twice(9));
      await Factory.batch(async () => {
        for (let i = 0; i < 2; i++) await Factory.create('Line', { tenantId: 10 });
      });
      expect(await rowCounts(orm)).to.include({ tenant: 4, line: 8 });
      expect(await Factory.repository('Sale').count({ tenant: 8 })).to.equal(2);
      for (const strategy of ['build', 'stub'])
        expect(tenantsOf(Factory[strategy]('Line', { tenantId: 3 }))).to.eql([3]);
    }));

  it('is one for a whole graph, unless the call gives the relation', () =>
    withShop(async orm => {
      expect(tenantsOf(await Factory.create('Line'))).to.have.length(1);
      const sale = await Factory.create('Sale', { lines: many(2) });
      expect(sale.lines.getItems().flatMap(tenantsOf)).to.eql([sale.tenant.id, sale.tenant.id]);
      expect((await Factory.create('Sale', { buyer: sale.buyer })).tenant).to.equal(sale.tenant);
      expect(await rowCounts(orm)).to.include({ tenant: 2 });
      const line = await Factory.create('Line', { tenantId: sale.tenant.id, ware: { tenant: { name: 'Other' } } });
      expect([line.sale.tenant, line.ware.tenant.name]).to.eql([sale.tenant, 'Other']);
    }));
});

describe('a default', () => {
  it('gives the graph its tenant, and is passed over if the graph has another', () =>
    withShop(async () => {
      const ware = await Factory.createDefault('Ware');
      const line = await Factory.create('Line');
      expect([line.ware, tenantsOf(line)]).to.eql([ware, [ware.tenant.id]]);
      const other = await Factory.create('Tenant');
      const buyer = await Factory.createDefault('Buyer', { tenantId: other.id });
      expect(await Factory.create('Sale')).to.include({ buyer, tenant: other });
      expect(tenantsOf(await Factory.create('Line'))).to.have.length(1);
      const third = await Factory.create('Tenant');
      expect(tenantsOf(await Factory.create('Line', { tenantId: third.id }))).to.eql([third.id]);
      expect(tenantsOf(await Factory.of('Line').reuse(third).create())).to.eql([third.id]);
      expect((await Factory.create('Sale', { tenant: third })).buyer.tenantId).to.equal(third.id);
    }));

  it('is used together with another, and by children that are made after their owner has a tenant', () =>
    withShop(async () => {
      const ware = await Factory.createDefault('Ware');
      const sale = await Factory.create('Sale', { lines: many(1) });
      expect([sale.lines[0].ware, sale.tenant]).to.eql([ware, ware.tenant]);
      const buyer = await Factory.createDefault('Buyer');
      const line = await Factory.create('Line');
      expect([line.ware, line.sale.buyer]).to.eql([ware, buyer]);
    }));

  it('gives a plain reference its key only within its tenant', () =>
    withShop(async () => {
      const { id } = await Factory.createDefault('Buyer', { id: 70_000_000, tenantId: 1 });
      define('noteBody', {}, { schema: z.object({ tenantId: z.number(), buyerId: z.number().max(id) }) });
      expect(await Factory.create('Note')).to.include({ tenantId: 1, buyerId: id });
      expect(await Factory.payloadFor('noteBody')).to.eql({ tenantId: 1, buyerId: id });
      expect((await Factory.create('Note', { tenantId: 2 })).buyerId).not.to.equal(id);
      expect((await Factory.payloadFor('noteBody', { tenantId: 2 })).buyerId).not.to.equal(id);
    }));
});

describe('an association under a name like `ownerId`', () => {
  const attributes = { ownerId: associate('Tenant', { name: 'Acme' }), label: self => self.ownerId.name };

  it('stays an entity in plain data, and is its key in a payload', () =>
    withShop(async () => {
      const pet = define('untypedPet', attributes, { class: Object });
      expect(pet.build().ownerId).to.include({ name: 'Acme' });
      expect(await Factory.payloadFor(pet)).to.eql({ ownerId: 1, label: 'Acme' });
    }));

  it('gives its key if a rule refuses an entity, while closures still get the entity', () =>
    withShop(async () => {
      class PetDto {}
      IsInt()(PetDto.prototype, 'ownerId');
      const schema = z.object({ ownerId: z.number(), label: z.string() });
      for (const pet of [define('petDto', attributes, { class: PetDto }), define('zodPet', attributes, { schema })]) {
        for (const made of [pet.build(), await Factory.payloadFor(pet)])
          expect([typeof made.ownerId, made.label]).to.eql(['number', 'Acme']);
      }
    }));

  it('gives its key if the option names it', () =>
    withShop(() => expect(define('namedPet', attributes, { class: Object }).build().ownerId).to.be.a('number'), {
      references: { ownerId: 'Tenant' },
    }));
});

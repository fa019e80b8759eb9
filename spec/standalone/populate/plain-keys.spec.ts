import { expect } from 'chai';
import { IsInt, IsUUID } from 'class-validator';
import { associate, define, Factory, many } from 'mikro-factory';
import { z } from 'zod';
import { rowCounts } from '../../support/database.js';
import { fails } from '../../support/helpers.js';
import { entity, toMany, toOne, withSchema } from '../../support/schemas.js';

const select = sql => Factory.orm.em.getConnection().execute(sql);
const count = async from => Number((await select(`select count(*) as n from ${from}`))[0].n);
const dangling = (table, column, target) =>
  count(`${table} where ${column} not in (select id from ${Factory.em.getPlatform().quoteIdentifier(target)})`);
const key = (options = {}) => ({ type: 'integer', ...options });

function withShop(work, options?) {
  const createdAt = { type: 'datetime' };
  const Tenant = entity('Tenant', { createdAt });
  const Buyer = entity('Buyer', { tenantId: key(), createdAt });
  const Ware = entity(
    'Ware',
    { tenantId: key(), sku: { type: 'string' } },
    { uniques: [{ properties: ['tenantId', 'sku'] }] },
  );
  const Sale = entity('Sale', {
    tenantId: key(),
    buyerId: key(),
    clerkId: key(),
    createdAt,
    lines: toMany(() => Line, 'sale'),
    extras: { kind: 'm:n', entity: () => Ware },
  });
  const Line = entity('Line', { ware: toOne(() => Ware), sale: toOne(() => Sale), tenantId: key() });
  const Card = entity('Card', { buyerId: key({ unique: true }), wareId: { type: 'string' } });
  return withSchema([Tenant, Buyer, Ware, Sale, Line, Card], work, options);
}

function withSessions(work) {
  const checks = [{ expression: "lower(secret) = upper(secret) || 'x'" }];
  const Session = entity('Session', { secret: { type: 'string' } }, { checks });
  const Event = entity('Event', { tenantId: key(), sessionId: key() });
  return withSchema([entity('Tenant'), Session, Event], () => work(Session));
}

const tenantsOf = line => [line.tenantId, line.sale.tenantId, line.ware.tenantId];
const references = { 'Sale.clerkId': 'Buyer', ownerId: 'Buyer', tenantId: 'Tenant' };

describe('keys that are plain columns', () => {
  for (const bulk of [false, true]) {
    const how = bulk ? ' in bulk' : '';
    for (const counts of [
      { Tenant: 3, Buyer: 12, Ware: 12, Sale: 30, Line: 60, Card: 12 },
      { Line: 5, Card: 3 },
      { Tenant: 4, Line: 9 },
    ])
      it(`are relations to populate${how}, given ${Object.keys(counts).join(', ')}`, () =>
        withShop(async () => {
          const { rows } = await Factory.populate(counts, { bulk });
          expect(rows).to.include({ Tenant: 1, ...counts });
          await Factory.populate({ Line: 5 }, { bulk });
          for (const table of ['buyer', 'ware', 'sale', 'line'])
            expect(await dangling(table, 'tenant_id', 'tenant'), table).to.equal(0);
          expect(await dangling('sale', 'buyer_id', 'buyer')).to.equal(0);
          expect(await dangling('card', 'buyer_id', 'buyer')).to.equal(0);
          for (const join of [
            'line a join sale b on b.id = sale_id',
            'line a join ware b on b.id = ware_id',
            'sale a join buyer b on b.id = buyer_id',
            'sale_extras join sale a on a.id = sale_id join ware b on b.id = ware_id',
          ])
            expect(await count(`${join} where a.tenant_id <> b.tenant_id`), join).to.equal(0);
          expect(await count('sale a join buyer b on b.id = buyer_id where a.created_at < b.created_at')).to.equal(0);
        }));

    for (const counts of [{ Team: 3, Player: 9 }, { Player: 4 }])
      it(`may form a circle under populate${how}, given ${Object.keys(counts).join(', ')}`, () =>
        withSchema(
          [entity('Team', { playerId: key({ unique: true }) }), entity('Player', { teamId: key() })],
          async () => {
            expect((await Factory.populate(counts, { bulk })).rows).to.include(counts);
            expect(await dangling('team', 'player_id', 'player')).to.equal(0);
            expect(await dangling('player', 'team_id', 'team')).to.equal(0);
          },
        ));
  }

  it('make populate refuse counts that a unique one of the option rules out', () =>
    withShop(() => fails(() => Factory.populate({ Buyer: 2, Card: 3 }), 'UNIQUE_EXHAUSTED', 'Card.buyerId'), {
      references: { buyerId: 'Buyer' },
    }));

  for (const bulk of [false, true]) {
    const how = bulk ? ' in bulk' : '';
    it(`give way to the counts of populate${how} if they are only guessed`, () => {
      const Setting = entity('Setting', { tenantId: key({ unique: true }) });
      const Seat = entity(
        'Seat',
        { tenantId: key(), userId: key() },
        { uniques: [{ properties: ['tenantId', 'userId'] }] },
      );
      return withSchema([entity('Tenant'), entity('User', { tenantId: key() }), Setting, Seat], async () => {
        expect((await Factory.populate({ Tenant: 0, User: 1 }, { bulk })).rows).to.eql({ User: 1 });
        const { rows } = await Factory.populate({ Tenant: 2 }, { others: 10, bulk });
        expect(rows).to.eql({ Tenant: 2, User: 10, Setting: 10, Seat: 10 });
        expect(await dangling('seat', 'user_id', 'user')).to.equal(0);
        expect((await Factory.populate({ Tenant: 2, User: 2, Seat: 9 }, { bulk })).rows.Seat).to.equal(9);
        expect(await dangling('seat', 'tenant_id', 'tenant')).to.equal(0);
      });
    });

    it(`give way under populate${how} if the guessed entity cannot be made`, () =>
      withSessions(async () => {
        expect((await Factory.populate({ Event: 3 }, { bulk })).rows).to.eql({ Event: 3, Tenant: 1 });
        expect(await rowCounts(Factory.orm)).to.eql({ event: 3, tenant: 1 });
        expect(await dangling('event', 'tenant_id', 'tenant')).to.equal(0);
        await fails(() => Factory.populate({ Event: 3, Session: 1 }, { bulk }), 'MISSING_ATTRIBUTE', 'secret');
      }));
  }

  it('keep the objects of a batch when populate starts over', () =>
    withSessions(async () => {
      await Factory.batch(async () => {
        await Factory.create('Tenant');
        await Factory.populate({ Event: 3 });
      });
      expect(await rowCounts(Factory.orm)).to.eql({ event: 3, tenant: 1 });
    }));

  it('name the option when the factory of a guessed entity throws', () =>
    withSessions(async Session => {
      define('session', { secret: () => expect.fail('No vault.') }, { class: Session });
      await fails(() => Factory.populate({ Event: 3 }), 'ATTRIBUTE_FAILED', 'references: { sessionId: false }');
    }));

  it('are not shared with a parent unless they hold a tenant', () => {
    const Post = entity('Post', { userId: key() });
    const Comment = entity('Comment', { userId: key(), post: toOne(() => Post) });
    return withSchema([entity('User'), Post, Comment], async () => {
      await Factory.populate({ User: 10, Post: 5, Comment: 40 });
      expect(await count('comment a join post b on b.id = post_id where a.user_id <> b.user_id')).to.be.above(10);
      expect(await dangling('comment', 'user_id', 'user')).to.equal(0);
      expect((await Factory.create('Comment', { userId: -7 })).post.userId).not.to.equal(-7);
      expect((await Factory.create('Comment', { post: { userId: -7 } })).userId).not.to.equal(-7);
    });
  });

  it('take the tenant of an owner that is associated, reused or a default', () => {
    const [User, Folder] = ['User', 'Folder'].map(name => entity(name, { tenantId: key() }));
    const Doc = entity('Doc', { folder: toOne(() => Folder), tenantId: key(), ownerId: key() });
    const Note = entity('Note', {
      tenantId: key(),
      folder: toOne(() => Folder),
      doc: toOne(() => Doc),
      author: toOne(() => User),
    });
    const tenants = row => [row.tenantId, row.folder.tenantId];
    return withSchema(
      [entity('Tenant'), User, Folder, Doc, Note],
      async () => {
        const ownerId = associate('User', { tenantId: 50 });
        expect(tenants(await Factory.create('Doc', { ownerId }))).to.eql([50, 50]);
        const user = await Factory.create('User', { tenantId: 40 });
        await Factory.createDefault('User', { tenantId: 30 });
        expect(tenants(await Factory.of('Doc').reuse(user).create())).to.eql([40, 40]);
        expect(tenants(await Factory.create('Doc'))).to.eql([30, 30]);
        expect((await Factory.insert('Doc')).tenantId).to.equal(30);
        const note = await Factory.create('Note');
        expect([note, note.doc].flatMap(tenants)).to.eql([30, 30, 30, 30]);
        expect(tenants(await Factory.create('Doc', { folder: { tenantId: 60 } }))).to.eql([60, 60]);
        define('docBody', {}, { schema: z.object({ tenantId: z.number(), ownerId: z.number() }) });
        expect((await Factory.payloadFor('docBody')).tenantId).to.equal(30);
      },
      { references: { ownerId: 'User' } },
    );
  });

  it('agree within a graph, and make no row without the option', () =>
    withShop(async () => {
      const line = await Factory.create('Line');
      expect(new Set(tenantsOf(line)).size).to.equal(1);
      expect(await rowCounts(Factory.orm)).to.eql({ line: 1, sale: 1, ware: 1 });
      expect(tenantsOf(await Factory.create('Line', { tenantId: 7 }))).to.eql([7, 7, 7]);
      expect(tenantsOf(await Factory.create('Line', { sale: { tenantId: 8 } }))).to.eql([8, 8, 8]);
      expect(tenantsOf(await Factory.create('Line', { sale: line.sale }))).to.eql(tenantsOf(line));
      expect(tenantsOf(Factory.build('Line', { tenantId: 1, sale: { tenantId: 2 } }))).to.eql([1, 2, 1]);
      expect(new Set(tenantsOf(Factory.build('Line', { tenantId: self => self.sale.tenantId }))).size).to.equal(1);
      const sale = await Factory.create('Sale', { tenantId: 9, lines: many(2) });
      expect(sale.lines.getItems().flatMap(tenantsOf)).to.eql([9, 9, 9, 9, 9, 9]);
    }));

  it('take a default or a reused entity, unless they are unique or of another type', () =>
    withShop(async () => {
      const [other, { id }] = [await Factory.create('Tenant'), await Factory.createDefault('Tenant')];
      expect(tenantsOf(await Factory.create('Line'))).to.eql([id, id, id]);
      expect(tenantsOf(await Factory.of('Line').reuse(other).create())).to.eql([other.id, other.id, other.id]);
      expect((await Factory.insert('Ware')).tenantId).to.equal(id);
      const [buyer, ware] = [await Factory.createDefault('Buyer'), await Factory.createDefault('Ware')];
      for (const card of await Factory.createList('Card', 2)) {
        expect(card.buyerId).not.to.equal(buyer.id);
        expect(card.wareId).not.to.equal(String(ware.id));
      }
    }));

  it('get a new row where the option names them', () =>
    withShop(
      async () => {
        const line = await Factory.create('Line');
        expect(await rowCounts(Factory.orm)).to.eql({ line: 1, sale: 1, ware: 1, tenant: 1, buyer: 1 });
        expect(await count(`buyer where id = ${line.sale.clerkId} and tenant_id = ${line.tenantId}`)).to.equal(1);
        expect(await dangling('line', 'tenant_id', 'tenant')).to.equal(0);
        await Factory.create('Sale', { tenantId: 5, clerkId: 6 });
        await Factory.insert('Ware');
        expect(await rowCounts(Factory.orm)).to.include({ tenant: 2, buyer: 1 });
      },
      { references },
    ));

  it('are left alone where the option says false', () =>
    withShop(async () => expect((await Factory.populate({ Ware: 2 })).rows).to.eql({ Ware: 2 }), {
      references: { tenantId: false },
    }));

  it('take the key of an association', () =>
    withShop(async () => {
      const sale = await Factory.create('Sale', { clerkId: associate('Buyer') });
      expect(await count(`buyer where id = ${sale.clerkId}`)).to.equal(1);
      expect(Factory.build('Sale', { clerkId: associate('Buyer') }).clerkId).to.be.a('number');
    }));

  it('are filled in the payload of a DTO or a schema', () =>
    withShop(
      async () => {
        class PetDto {}
        for (const name of ['ownerId', 'wareId']) IsInt()(PetDto.prototype, name);
        IsUUID()(PetDto.prototype, 'saleId');
        define(
          'petBody',
          {},
          { schema: z.object({ ownerId: z.number().int(), wareId: z.number().int(), saleId: z.uuid() }) },
        );
        const ware = await Factory.createDefault('Ware');
        await Factory.createDefault('Sale');
        for (const factory of [PetDto, 'petBody']) {
          const before = await count('buyer');
          const payload = await Factory.payloadFor(factory);
          expect(payload.wareId).to.equal(ware.id);
          expect(payload.saleId).to.be.a('string');
          expect([await count('buyer'), await count(`buyer where id = ${payload.ownerId}`)]).to.eql([before + 1, 1]);
          const { wareId } = await Factory.payloadFor(factory, { wareId: associate('Ware') });
          expect(await count(`ware where id = ${wareId} and id <> ${ware.id}`)).to.equal(1);
        }
      },
      { references },
    ));

  it('agree with a parent that has a relation of that name', () => {
    const Tenant = entity('Tenant');
    const Sale = entity('Sale', { tenant: toOne(() => Tenant) });
    return withSchema([Tenant, Sale, entity('Line', { tenantId: key(), sale: toOne(() => Sale) })], async () => {
      await Factory.populate({ Tenant: 9, Line: 3 });
      await Factory.populate({ Sale: 5, Line: 9 }, { bulk: true });
      await Factory.create('Line');
      expect(await count('line join sale on sale.id = sale_id where line.tenant_id = sale.tenant_id')).to.equal(13);
      expect(await count('tenant')).to.equal(10);
    });
  });

  it('refuse a key of another type', () =>
    withSchema([entity('Shelf', { id: { type: 'uuid', primary: true } }), entity('Jar', { shelfId: key() })], () =>
      fails(() => Factory.create('Jar', { shelfId: associate('Shelf') }), 'INVALID_INPUT', 'cannot hold the key'),
    ));

  it('refuse an option that names no entity or no column', async () => {
    const using = references => () => withShop(() => undefined, { references });
    await fails(using({ ownerId: 'Byer' }), 'INVALID_INPUT', 'Buyer');
    await fails(using({ 'Line.sale': 'Sale' }), 'INVALID_INPUT', 'no plain column of Line');
  });
});

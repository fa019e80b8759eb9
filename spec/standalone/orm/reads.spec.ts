import { MikroORM } from '@mikro-orm/core';
import { expect } from 'chai';
import { Factory } from 'mikro-factory';
import { connection, database, startOrm, stopOrm } from '../../support/database.js';
import { entity, toMany, toOne } from '../../support/schemas.js';

function shop(options = {}) {
  const Label = entity('Label', { text: { type: 'string' } }, options);
  const Line = entity('Line', { order: toOne(() => Order), text: { type: 'string' } }, options);
  const Order = entity(
    'Order',
    {
      text: { type: 'string' },
      main: toOne(() => Label, { eager: true }),
      lines: toMany(() => Line, 'order'),
      labels: { kind: 'm:n', entity: () => Label },
    },
    options,
  );
  return { Order, Line, Label, entities: [Order, Line, Label] };
}

const textsOf = collection => collection.map(each => each.text);

describe('reads', () => {
  const { Order, Line, Label, entities } = shop();
  let orm;
  const start = async options => {
    orm = await startOrm('reads_test', { entities, loadStrategy: 'select-in', ...options }, { lasting: true });
    await Factory.setup({ orm, factories: false, autoRefresh: true });
  };
  afterEach(async () => {
    await Factory.teardown();
    await stopOrm(orm);
  });

  /** Makes every kind of read, each after a change that it must show. */
  async function readEverything() {
    const orders = Factory.repository(Order);
    const other = () => orm.em.fork();
    await orders.assert.empty();
    const order = await Factory.of(Order).with(1, 'lines').with(1, 'labels').create();
    for (const [i, text] of ['a', 'b'].entries()) {
      await other().nativeUpdate(Order, {}, { text });
      await other().nativeUpdate(Label, {}, { text });
      await other().insert(Line, { order: order.id, text });
      await Factory.reload(order);
      expect([order.text, order.main.text, order.lines.length, order.labels.length]).to.eql([text, text, i + 2, 1]);
      await other().insert(Line, { order: order.id, text: 'gone' });
      expect(textsOf((await orders.first()).lines)).to.include('gone');
      await other().nativeDelete(Line, { text: 'gone' });
      await orders.assert.count(1);
    }
    expect(await orders.findOrCreate({ text: 'once' })).to.equal(await orders.findOrCreate({ text: 'once' }));
    const writer = other();
    writer.getReference(Order, order.id).text = 'flushed';
    await writer.flush();
    expect(order.text).to.equal('flushed');

    const label = await Factory.save(Factory.build(Label));
    expect(await Factory.isPersisted(label)).to.equal(true);
    await Factory.remove(label);
    expect(await Factory.isPersisted(label)).to.equal(false);
  }

  if (database === 'sqlite') {
    it("neither ask nor fill the result cache, which stays on for the application's queries", async () => {
      await start({ resultCache: { global: 60_000 } });
      const uses = [];
      Object.assign(orm.config.getResultCacheAdapter(), {
        get: () => void uses.push('get'),
        set: () => void uses.push('set'),
      });
      await readEverything();
      expect(uses).to.eql([]);
      await Factory.em.find(Label, {});
      expect(uses).to.eql(['get', 'set']);
    });

    it('go to the write connection, and not to a replica', async () => {
      await start({ replicas: [{ dbName: connection('reads_replica_test', { lasting: true }).dbName }] });
      await readEverything();
    });
  }
});

if (database === 'postgresql') {
  for (const [mapping, options] of Object.entries({ "`schema: '*'`": { schema: '*' }, 'no schema': {} })) {
    describe(`an entity with ${mapping}, saved through a tenant's EntityManager`, () => {
      const { Order, Line, entities } = shop(options);
      // MikroORM keeps a pivot table in a tenant's schema only under the wildcard.
      const labels = options.schema ? 1 : 0;
      let orm, tenant, ours, theirs;
      const execute = sql => orm.em.getConnection().execute(sql);
      const drop = () => execute('drop schema if exists acme, public cascade; create schema public');

      beforeEach(async () => {
        orm = await MikroORM.init({ ...connection('tenants_test'), entities });
        await orm.schema.ensureDatabase();
        await drop();
        await execute('create schema acme');
        const sql = await orm.schema.getCreateSchemaSQL({ schema: 'public', wrap: false });
        for (const schema of ['public', 'acme'])
          await execute(`begin; set local search_path = ${schema}; ${sql.replaceAll('"public".', '')}; commit`);
        await Factory.setup({ orm, factories: false, autoRefresh: true });
        tenant = Factory.using(orm.em.fork({ schema: 'acme' }));
        const make = (factory, text) =>
          factory.of(Order).with(1, 'lines', { text }).with(labels, 'labels', { text }).create({ text });
        // They have the same keys.
        [ours, theirs] = [await make(Factory, 'ours'), await make(tenant, 'theirs')];
      });
      afterEach(async () => {
        await Factory.teardown();
        await drop();
        await orm.close(true);
      });

      it('is reloaded from its schema with its collections, through any EntityManager', async () => {
        await execute(`insert into acme.line (order_id, text) values (1, 'new')`);
        const [line] = theirs.lines;
        await Factory.reload(theirs);
        await tenant.reload(ours);
        expect([theirs.text, ...textsOf(theirs.lines)]).to.eql(['theirs', 'theirs', 'new']);
        expect(textsOf(theirs.labels)).to.eql(Array(labels).fill('theirs'));
        expect([ours.text, ...textsOf(ours.lines), ours.main.text === theirs.main.text]).to.eql([
          'ours',
          'ours',
          false,
        ]);
        expect(theirs.lines[0]).to.equal(line);
        expect(await tenant.repository(Order).first()).to.equal(theirs);
      });

      it('is looked for, saved and removed in its schema', async () => {
        [ours.text, theirs.text] = ['a', 'b'];
        theirs.lines.add(tenant.build(Line, { order: theirs }));
        await tenant.save(ours);
        await Factory.save(theirs);
        await Factory.repository(Order).assert.exists({ text: 'a' });
        await tenant.repository(Order).assert.exists({ text: 'b' });

        await Factory.remove(theirs.lines[0]);
        await tenant.repository(Line).assert.count(1);
        await execute('delete from public.line');
        expect(await Factory.isPersisted(theirs.lines[0])).to.equal(true);
        expect(await tenant.isPersisted(ours.lines[0])).to.equal(false);
      });

      it('is refreshed by a flush in its schema only', async () => {
        await execute(`update public."order" set text = 'native'`);
        const em = orm.em.fork({ schema: 'acme' });
        (await em.findOneOrFail(Order, 1)).text = 'flushed';
        await em.flush();
        expect([ours.text, theirs.text]).to.eql(['ours', 'flushed']);
      });

      it('goes with deleteSaved', async () => {
        await Factory.deleteSaved();
        for (const factory of [Factory, tenant]) await factory.repository(Order).assert.empty();
      });
    });
  }
}

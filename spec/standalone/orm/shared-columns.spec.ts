import { EntitySchema } from '@mikro-orm/core';
import { expect } from 'chai';
import fc from 'fast-check';
import { associate, Factory } from 'mikro-factory';
import { rowCounts } from '../../support/database.js';
import { factory, fails } from '../../support/helpers.js';
import { entity, expectEveryStrategy, toMany, toOne, withSchema } from '../../support/schemas.js';

const keyed = (name, properties) => new EntitySchema({ name, properties });
const part = (type, fieldName) => ({ type, fieldName, primary: true, autoincrement: false });
const within = (target, fieldNames, options = {}) =>
  toOne(target, { fieldNames, ownColumns: fieldNames.slice(-1), ...options });
const rows = table => Factory.orm.em.getConnection().execute(`select * from ${table}`);

function billing() {
  const Firm = entity('Firm', { name: { type: 'string' }, bills: toMany(() => Bill, 'firm') });
  const key = () => ({
    firm: toOne(() => Firm, { primary: true, fieldName: 'firm_id' }),
    code: part('integer', 'code'),
  });
  const Client = keyed('Client', { ...key(), bills: toMany(() => Bill, 'client') });
  const Clerk = keyed('Clerk', key());
  const Bill = keyed('Bill', {
    ...key(),
    client: within(() => Client, ['firm_id', 'client_code']),
    clerk: within(() => Clerk, ['firm_id', 'clerk_code']),
  });
  return { Firm, Client, Clerk, Bill };
}

const withBilling = work => {
  const schemas = billing();
  return withSchema(Object.values(schemas), () => work(schemas));
};
const firmsOf = bill => [...new Set([bill.firm, bill.client.firm, bill.clerk.firm])];

describe('a column that several keys share', () => {
  it('gets one value under every strategy', () =>
    withBilling(async ({ Firm, Client, Bill }) => {
      await expectEveryStrategy(Factory.of(Firm).with(2, 'bills'), { firm: 1, client: 2, clerk: 2, bill: 2 });
      await expectEveryStrategy(Bill, { firm: 1, client: 1, clerk: 1, bill: 1 });
      await expectEveryStrategy(Factory.of(Client).with(2, 'bills'), { firm: 1, client: 1, clerk: 2, bill: 2 });
      for (const bill of [Factory.build(Bill), Factory.stub(Bill)]) expect(firmsOf(bill)).to.have.lengthOf(1);
    }));

  it('follows the call, wherever it names the value', () =>
    withBilling(async ({ Firm, Client, Bill }) => {
      const firm = await Factory.create(Firm);
      const client = await Factory.create(Client, { firm });
      const bill = factory({ firm: associate({ name: 'Defined' }), clerk: associate() }, { class: Bill });
      for (const overrides of [{ firm }, { firm: firm.id }, { client }, { clerk: { firm } }])
        expect(firmsOf(await bill.create(overrides))).to.have.ordered.members([firm]);
      expect(firmsOf(await bill.create()).map(each => each.name)).to.eql(['Defined']);
      expect(firmsOf(await bill.create({ clerk: { firm: { name: 'Given' } } })).map(each => each.name)).to.eql([
        'Given',
      ]);
    }));

  it('lets closures read one another', () =>
    withBilling(async ({ Bill }) => {
      for (const attributes of [{ firm: self => self.client.firm }, { client: self => associate({ firm: self.firm }) }])
        expect(firmsOf(await factory(attributes, { class: Bill }).create())).to.have.lengthOf(1);
    }));

  it('takes from pools and defaults only what agrees', () =>
    withBilling(async ({ Firm, Client, Clerk, Bill }) => {
      const clients = await Factory.createList(Client, 4);
      const clerks = await Factory.of(Clerk).distribute('firm', [clients[0].firm, clients[1].firm]).create();
      for (const bill of await Factory.of(Bill).times(12).reuse(clients, clerks).create())
        expect(firmsOf(bill)).to.have.lengthOf(1);
      expect(await rowCounts(Factory.orm)).to.eql({ firm: 4, client: 4, clerk: 2, bill: 12 });

      const client = await Factory.createDefault(Client);
      expect(firmsOf(await Factory.create(Bill))).to.have.ordered.members([client.firm]);
      const firm = await Factory.create(Firm);
      expect(firmsOf(await Factory.create(Bill, { firm }))).to.have.ordered.members([firm]);
    }));

  it('refuses values that contradict each other', () =>
    withBilling(async ({ Firm, Client, Bill }) => {
      const given = { firm: await Factory.create(Firm), client: await Factory.create(Client) };
      for (const strategy of ['create', 'insert'])
        await fails(Factory[strategy](Bill, given), 'INVALID_INPUT', 'Bill.firm and Bill.client.firm', 'firm_id');
    }));

  it('gets one value in random schemas', async function () {
    this.timeout(120_000);
    const table = fc.record({
      tenant: fc.constantFrom('relation', 'plain'),
      code: fc.constantFrom('integer', 'smallint', 'string'),
      parents: fc.uniqueArray(fc.nat(3), { minLength: 1, maxLength: 2 }),
      /** Its first parent is a part of its key, so what refers to it shares more than the tenant. */
      nested: fc.boolean(),
    });
    const drawn = fc.record({
      generated: fc.boolean(),
      tables: fc.array(table, { minLength: 2, maxLength: 4 }),
      strategy: fc.constantFrom('create', 'insert'),
      given: fc.constantFrom('nothing', 'parent', 'pool', 'default'),
    });
    await fc.assert(fc.asyncProperty(drawn, checkRandomSchema), {
      seed: Number(process.env.PROPERTY_SEED ?? 1),
      numRuns: Number(process.env.PROPERTY_RUNS ?? 15),
    });
  });
});

/** Each table has the tenant in its key, and refers to tables before it. */
function tablesOf(tables, Tenant) {
  const made = [];
  for (const [i, { tenant, code, parents: drawn, nested }] of tables.entries()) {
    const parents = i === 0 ? [] : [...new Set(drawn.map(position => made[position % i]))];
    const owner = nested ? parents[0] : undefined;
    const properties = {};
    if (!owner) {
      properties.tenant =
        tenant === 'plain'
          ? part('integer', 'tenant_id')
          : toOne(() => Tenant, { primary: true, fieldName: 'tenant_id' });
    }
    for (const parent of parents) {
      properties[parent.name] =
        parent === owner
          ? toOne(() => parent.schema, { fieldNames: parent.key, primary: true })
          : within(() => parent.schema, parent.key);
    }
    properties[`code${i}`] = part(code, `code${i}`);
    const key = [...(owner?.key ?? ['tenant_id']), `code${i}`];
    made.push({ name: `t${i}`, schema: keyed(`T${i}`, properties), key, parents });
  }
  return made;
}

async function checkRandomSchema({ generated, tables: drawn, strategy, given }) {
  const Tenant = keyed('Tenant', { id: { type: 'integer', primary: true, autoincrement: generated } });
  // A tenant that is only a number in one table need have no row for another table to refer to.
  const tables = tablesOf(
    given === 'nothing' ? drawn : drawn.map(each => ({ ...each, tenant: drawn[0].tenant })),
    Tenant,
  );
  const last = tables.at(-1);
  const parent = last.parents.at(-1);
  await withSchema([Tenant, ...tables.map(({ schema }) => schema)], async () => {
    let builder = Factory.of(last.schema).times(3);
    if (given === 'parent') builder = builder.fill({ [parent.name]: await Factory.create(parent.schema) });
    if (given === 'pool') builder = builder.reuse(await Factory.createList(parent.schema, 2));
    if (given === 'default') await Factory.createDefault(parent.schema);
    await builder[strategy]();

    expect(await rows(last.name)).to.have.lengthOf(3);
    for (const { name, parents } of tables) {
      for (const { name: target, key } of parents) {
        const keysIn = async each => (await rows(each)).map(row => key.map(column => row[column]).join());
        expect(await keysIn(target)).to.include.members(await keysIn(name));
      }
    }
  });
}

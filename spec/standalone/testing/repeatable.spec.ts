import { EntitySchema } from '@mikro-orm/core';
import { expect } from 'chai';
import { define, Factory, sequence } from 'mikro-factory';
import { sharedData } from 'mikro-factory/mocha';
import { connection, database, pglite, startOrm, stopOrm } from '../../support/database.js';
import { startOtherRun } from '../../support/other-run.js';
import { runByHand } from '../../support/run-by-hand.js';

class Ticket {}
const entities = [
  new EntitySchema({
    class: Ticket,
    properties: {
      id: { type: 'integer', primary: true, autoincrement: true },
      code: { type: 'string', unique: true },
      n: { type: 'integer' },
      email: { type: 'string', unique: true },
      token: { type: 'uuid', unique: true },
      seenAt: { type: 'datetime' },
      expiresAt: { type: 'datetime' },
    },
  }),
];

/** The hooks that `register` gives mocha. */
function hooksOf(register) {
  const [hooks, originals] = [{}, { before, after }];
  for (const name in originals) globalThis[name] = (...args) => (hooks[name] = args.at(-1).bind({ timeout() {} }));
  register();
  Object.assign(globalThis, originals);
  return hooks;
}

describe('repeatable', () => {
  const NAME = 'repeatable_test';
  let orm, ticket;
  const execute = sql => orm.em.getConnection().execute(sql);

  before(() => {
    ticket = define(
      'repeatableTicket',
      f => ({ code: sequence(n => `T${n}`), n: f.n, seenAt: f.faker.date.recent() }),
      { class: Ticket },
    );
  });
  before(async () => {
    orm = await startOrm(NAME, { entities }, { lasting: true });
  });
  afterEach(async () => {
    await Factory.teardown();
    await execute('delete from ticket');
  });
  after(() => stopOrm(orm));

  const draw = async () => ({ ...(await ticket.create()), stub: (await ticket.stub()).id });

  /** Runs tests as a runner would. Those whose title starts with "shared" are in a group with one shared ticket. */
  async function run(titles, options, hook) {
    const whole = runByHand({ orm, factories: false, repeatable: true, ...options });
    const group = hooksOf(() => sharedData(() => ticket.create()));
    await whole.beforeAll();
    const results = {};
    try {
      await hook?.();
      let inGroup = false;
      for (const title of titles) {
        if (title.startsWith('shared') !== inGroup) await (inGroup ? group.after() : group.before());
        inGroup = title.startsWith('shared');
        await Factory.beginTest(title);
        results[title] = await draw();
      }
    } finally {
      await group.after();
      await whole.afterAll();
    }
    return results;
  }

  for (const isolation of ['transaction', 'delete']) {
    it(`gives a test the same values alone, in any order and on any day under '${isolation}'`, async () => {
      const titles = ['a', 'b', 'shared a', 'shared b', 'c'];
      const all = await run(titles, { isolation });
      expect(titles.map(title => all[title].id)).to.eql([1, 1, 2, 2, 1]);
      expect(all.c).to.include({ code: 'T1', n: 1, stub: 1001 });
      expect(all['shared b']).to.include({ code: 'T2', n: 2 });
      expect(all.a.token).not.to.equal(all.b.token);

      await run(['a', 'b'], { isolation, repeatable: false });
      const { now } = Date;
      Date.now = () => now() + 400 * 86_400_000;
      process.env.MIKRO_FACTORY_RUN_SEED ??= '7';
      try {
        expect(await run(titles.toReversed(), { isolation })).to.eql(all);
        expect(await run(['shared b'], { isolation })).to.eql({ 'shared b': all['shared b'] });
      } finally {
        Date.now = now;
        if (process.env.MIKRO_FACTORY_RUN_SEED === '7') delete process.env.MIKRO_FACTORY_RUN_SEED;
      }
      expect((await run(['a'], { isolation, seed: 2 })).a.token).not.to.equal(all.a.token);
    });

    it(`goes on from seed rows under '${isolation}'`, async () => {
      await Factory.setup({ orm, factories: false });
      await ticket.create({ id: 40, code: 'seed' });
      await Factory.teardown();
      const all = await run(['a', 'shared a', 'shared b', 'b'], { isolation, schema: 'existing' });
      expect(Object.values(all).map(({ id }) => id)).to.eql([41, 42, 42, 41]);
    });
  }

  it("goes on from a hook's rows, or refuses them where rewinding commits", async () => {
    const outcome = await run(['a', 'b'], {}, () => ticket.create()).catch(error => error);
    if (database === 'mariadb') expect(outcome.message).to.include('a hook wrote rows outside a test');
    else expect([outcome.a.id, outcome.b.id, outcome.b.code]).to.eql([2, 2, 'T2']);
  });

  it('refuses a value that is no boolean', async () => {
    expect((await Factory.setup({ repeatable: 'yes' }).catch(error => error)).message).to.include('`repeatable` is');
  });

  if (database === 'postgresql' && !pglite) {
    it('rewinds a sequence that no column shows', async () => {
      await execute('drop sequence if exists invoices; create sequence invoices start 100');
      await Factory.setup({ orm, factories: false, repeatable: true });
      for (const title of ['a', 'b']) {
        await Factory.beginTest(title);
        expect(await execute("select nextval('invoices')::int as n")).to.eql([{ n: 100 }]);
      }
      await Factory.teardown();
      await execute('drop sequence invoices');
    });

    it('leaves the keys of a database that another run is using', async () => {
      const stop = await startOtherRun(connection(NAME), { schema: 'existing' });
      try {
        const { a, b } = await run(['a', 'b'], { schema: 'existing' });
        expect([a.id, b.id, b.code]).to.eql([1, 2, 'T1']);
      } finally {
        await stop();
      }
    });

    it('leaves the keys of a database that is not for tests', async () => {
      const other = await startOrm('repeatable_development', { entities });
      try {
        await Factory.setup({ orm: other, factories: false, repeatable: true });
        await Factory.beginTest('a');
        await ticket.create();
        await Factory.beginTest('b');
        expect(await ticket.create()).to.include({ id: 2, code: 'T1' });
      } finally {
        await Factory.teardown();
        await stopOrm(other);
      }
    });
  }
});

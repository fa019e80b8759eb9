import { expect } from 'chai';
import { Factory } from 'mikro-factory';
import { database, sqlOf } from '../../support/database.js';
import { entity, toMany, toOne, withSchema } from '../../support/schemas.js';

const withPlans = (work, options?) => {
  const Plan = entity('Plan', { name: { type: 'string' } });
  return withSchema([Plan], orm => work(Plan, orm), options);
};

describe('explicit keys', () => {
  for (const strategy of ['create', 'insert']) {
    it(`leave the next generated key free (${strategy})`, () =>
      withPlans(async Plan => {
        const next = async () => (await Factory[strategy](Plan)).id;
        const plans = Factory.of(Plan).each([{ id: 1 }, { id: 2 }]);
        await plans[strategy]();
        expect(await next()).to.equal(3);
        await Factory[strategy](Plan, { id: 5_000_000 });
        await Factory[strategy](Plan, { id: 10 });
        expect(await next()).to.equal(5_000_001);
      }));
  }

  if (database !== 'postgresql') return;

  it('name an entity of the same list or batch, and not a second object for its row', () => {
    const Node = entity('Node', {
      up: toOne(() => Node, { nullable: true, inversedBy: 'down' }),
      down: toMany(() => Node, 'up'),
      peers: { kind: 'm:n', entity: () => Node },
    });
    return withSchema([Node], async orm => {
      const rows = [{ id: 10 }, { id: 11, up: 10, peers: [10] }];
      const [first, second] = await Factory.createList(Node, 2, f => rows[f.index]);
      const [early, late] = await Factory.batch(async () => [
        await Factory.create(Node, { id: 20, up: 21 }),
        await Factory.create(Node, { id: 21 }),
      ]);
      expect([second.up, ...second.peers, ...first.down, early.up]).to.have.ordered.members([
        first,
        first,
        second,
        late,
      ]);
      expect(await sqlOf(orm, () => Factory.em.flush())).to.eql([]);
      expect(await orm.em.fork().count(Node, { up: 10, peers: 10 })).to.equal(1);
      expect(await orm.em.fork().count(Node, { up: 21 })).to.equal(1);
    });
  });

  if (database !== 'mariadb')
    it('let the rows of a list require each other', () => {
      const Twin = entity('Twin', { other: toOne(() => Twin) });
      return withSchema([Twin], async () => {
        const [one, two] = await Factory.createList(Twin, 2, f => ({ id: 1 + f.index, other: 2 - f.index }));
        expect([one.other, two.other]).to.have.ordered.members([two, one]);
      });
    });

  it('cost nothing when there are none, and do not use the sequence up', () =>
    withPlans(async (Plan, orm) => {
      expect((await sqlOf(orm, () => Factory.create(Plan))).join()).not.to.include('nextval');
      await Factory.create(Plan, { id: 2 ** 31 - 1 });
      expect((await Factory.create(Plan)).id).to.equal(2);
    }));

  it('need neither a lock on the sequence nor its ownership', () =>
    withPlans(
      async (Plan, orm) => {
        const run = sql => orm.em.getConnection().execute(sql);
        await Factory.beginTest('keys');
        await run('create role key_guest; grant all on plan to key_guest; grant usage on plan_id_seq to key_guest');
        await Factory.create(Plan, { id: 500_000 });
        const locks = "select mode from pg_locks where relation = 'plan_id_seq'::regclass and mode like 'Share%'";
        expect(await run(locks)).to.eql([]);
        await run('set role key_guest');
        await Factory.of(Plan)
          .each([{ id: 500_001 }, { id: 500_002 }])
          .create();
        await Factory.create(Plan, { id: 9_000_000 });
        expect((await Factory.create(Plan)).id).to.be.within(500_003, 500_004);
        await Factory.endTest();
      },
      { isolation: 'transaction' },
    ));
});

import { expect } from 'chai';
import { Factory, FactoryError } from 'mikro-factory';
import { database } from '../../support/database.js';
import { fails } from '../../support/helpers.js';
import { entity, toOne, withSchema } from '../../support/schemas.js';

const CORRECT = 'Correct the value in the factory';
const REFERS = 'Delete what refers';

describe('the advice of a failed write', () => {
  let hook;
  const run = () => hook?.();
  const Rack = entity(
    'Rack',
    { name: { type: 'string', length: 5, unique: true }, size: { type: 'integer', default: 1 } },
    {
      checks: [{ expression: 'sign(size) > 0' }],
      hooks: { beforeCreate: [run], beforeUpdate: [run], beforeDelete: [run] },
    },
  );
  const Jar = entity('Jar', { rack: toOne(() => Rack) });
  const withRacks = work => withSchema([Rack, Jar], orm => work(sql => orm.em.getConnection().execute(sql), orm));
  afterEach(() => (hook = undefined));

  async function advises(work, advice) {
    const { message } = await fails(work, 'SAVE_FAILED', advice);
    for (const other of [CORRECT, REFERS]) if (other !== advice) expect(message).not.to.include(other);
  }

  it('is to correct the value only if the data is at fault', () =>
    withRacks(async (_, orm) => {
      await advises(Factory.create(Rack, { size: -1 }), CORRECT);
      await advises(Factory.insert(Rack, { size: -1 }), CORRECT);
      await advises(Factory.create(Jar, { rack: orm.em.fork().getReference(Rack, 999) }), CORRECT);
      if (database !== 'sqlite') await advises(Factory.create(Rack, { name: 'much too long' }), CORRECT);
      await advises(Factory.createList(Rack, 2, { name: 'same' }), 'its own value');
    }));

  it('is to delete what refers to a row only if something does', () =>
    withRacks(async execute => {
      const jar = await Factory.create(Jar);
      await advises(Factory.remove(jar.rack), REFERS);
      await execute('drop table jar');
      await advises(Factory.remove(jar), 'Create the schema first');
    }));

  it('names a missing column', () =>
    withRacks(async execute => {
      await execute('alter table rack rename column name to title');
      await advises(Factory.create(Rack), 'lacks a column');
      await advises(Factory.insert(Rack), 'lacks a column');
    }));

  it('names a read-only transaction', () =>
    withRacks(async (execute, orm) => {
      const create = em => advises(Factory.using(em).create(Rack), 'is read-only');
      if (database !== 'sqlite') return orm.em.fork().transactional(create, { readOnly: true });
      await execute('pragma query_only = on');
      await create(orm.em.fork()).finally(() => execute('pragma query_only = off'));
    }));

  if (database === 'postgresql') {
    it('names a permission, a lock and a lost connection', () =>
      withRacks(async (_, orm) => {
        const after = async (sql, advice) => {
          const em = orm.em.fork();
          await em.begin();
          await em.execute(sql);
          await advises(Factory.using(em).create(Rack), advice).finally(() => em.rollback());
        };
        await after('set local role pg_read_all_data', 'grants');
        await orm.em.fork().transactional(async em => {
          await em.execute('lock table rack');
          await after('set local lock_timeout = 1', 'Another transaction');
        });
        hook = () => Promise.reject(Object.assign(new Error('read ECONNRESET'), { code: 'ECONNRESET' }));
        await advises(Factory.create(Rack), 'lost or closed');
      }));
  }

  if (database === 'sqlite') {
    it('does not blame the data for a hook that threw', () =>
      withRacks(async () => {
        const rack = await Factory.create(Rack);
        hook = () => expect.fail('the mail server is down');
        await advises(Factory.create(Rack), 'the mail server is down');
        await advises(Factory.remove(rack), 'the mail server is down');
      }));

    it("gives way to an error of ours that comes back in MikroORM's wrapping", () =>
      withRacks(async (_, orm) => {
        const rack = await Factory.create(Rack);
        const connection = orm.em.getConnection();
        connection.execute = () =>
          Promise.reject(
            Object.assign(new FactoryError('CANNOT_ISOLATE', 'Refused.'), { message: 'select - Refused.' }),
          );
        try {
          for (const work of [
            () => Factory.create(Rack),
            () => Factory.insert(Rack),
            () => Factory.save(Object.assign(rack, { name: 'new' })),
            () => Factory.reload(rack, { discard: true }),
            () => Factory.remove(rack),
            () => Factory.repository(Rack).count(),
            () => Factory.repository(Rack).findOrCreate({ name: 'a' }),
            () =>
              Factory.of(Rack)
                .beforeCreate(() => orm.em.fork().count(Rack))
                .create(),
          ])
            expect((await fails(work, 'CANNOT_ISOLATE', 'Refused.')).message).not.to.match(/select|Correct/);
        } finally {
          delete connection.execute;
        }
      }));
  }
});

import { Type } from '@mikro-orm/core';
import { expect } from 'chai';
import { associate, Factory, sequence } from 'mikro-factory';
import { z } from 'zod';
import { database, sqlOf } from '../../support/database.js';
import { factory, fails } from '../../support/helpers.js';
import { entity, toOne, withSchema } from '../../support/schemas.js';

describe('advice that fits the cause', () => {
  const Club = entity('Club');
  const Player = entity(
    'Player',
    {
      email: { type: 'string', unique: true },
      nickName: { type: 'string', length: 8 },
      role: { type: 'string', enum: true, items: ['keeper', 'striker'] },
      age: { type: 'integer', default: 1 },
      shirt: { type: 'integer', nullable: true },
      club: toOne(() => Club),
    },
    { uniques: [{ properties: ['shirt', 'club'] }], checks: [{ name: 'born', expression: 'age >= 0' }] },
  );
  const withPlayers = work => withSchema([Club, Player], work);
  const player = attributes => factory(attributes, { class: Player });

  async function refused(work, ...parts) {
    const error = await fails(work, 'SAVE_FAILED', ...parts);
    expect(error.message).not.to.include('insert into');
    expect(error.cause).to.be.an('error');
    return error.message;
  }

  it('names a duplicate, and what gave it', () =>
    withPlayers(async () => {
      const { club } = await Factory.create(Player, { email: 'a - 1', shirt: 7 });
      const taken = "Player.email is 'a - 1', but it must be unique";
      for (const strategy of ['create', 'insert'])
        expect(await refused(Factory[strategy](Player, { email: 'a - 1' }), taken, 'An override')).not.to.match(
          /sequence/i,
        );
      await refused(player({ email: 'a - 1' }).create(), taken, 'A constant');
      await refused(player({ email: 'b' }).create({ email: 'a - 1' }), taken, 'An override');
      await refused(
        player({ email: 'b' }).create(() => ({ email: 'a - 1' })),
        taken,
        'An override',
      );
      await refused(player({ email: sequence(n => `a - ${n}`) }).create(), taken, 'A sequence');
      await refused(player({ email: sequence(n => `z${n}`) }).create({ email: 'a - 1' }), taken, 'An override');
      await refused(player(() => ({ email: 'a - 1' })).create(), taken, 'f.unique');
      await refused(Factory.createList(Player, 3, { email: 'c' }), "is 'c'", 'this call makes several');
      await refused(Factory.create(Player, { club, shirt: 7 }), `shirt and club are 7 and Club#${club.id}`);
    }));

  it('shows no secret', () => {
    const Key = entity('Key', { apiToken: { type: 'string', unique: true } });
    return withSchema([Key], async () => {
      await Factory.create(Key, { apiToken: 'hush' });
      expect(await refused(Factory.create(Key, { apiToken: 'hush' }), 'apiToken is ***')).not.to.include('hush');
      expect((await fails(Factory.repository(Key).assert.empty(), 'NOT_FOUND')).message).not.to.include('hush');
    });
  });

  it('does not blame a `mapToPk` relation whose parent the call has made', () => {
    const Coach = entity('Coach');
    const Drill = entity('Drill', { coach: toOne(() => Coach, { mapToPk: true }), club: toOne(() => Club) });
    return withSchema([Club, Coach, Drill], () =>
      refused(Factory.create(Drill, { club: 999 }), 'club is Club#999, but the database has no such row'),
    );
  });

  it('names a wrong value, and the rule that it breaks', () =>
    withPlayers(async () => {
      for (const strategy of ['create', 'insert']) {
        const save = overrides => Factory[strategy](Player, overrides);
        await refused(save({ role: 'coach' }), "role is 'coach', but it takes only 'keeper', 'striker'");
        await refused(save({ age: -1 }), 'age is -1, but the check `age >= 0` must hold');
        await refused(save({ club: 999 }), 'club is Club#999, but the database has no such row');
        await refused(save({ shirt: NaN }), 'shirt is NaN');
        if (database !== 'mariadb') await refused(save({ email: 'a\0b' }), 'Player.email', 'NUL character');
        if (database === 'sqlite') continue;
        await refused(save({ nickName: 'much too long' }), 'nickName', 'at most 8 characters, not 13');
        await refused(save({ shirt: 1e12 }), 'shirt is 1000000000000, but its column has the type int');
      }
      await refused(Factory.insert(Player, { email: null }), 'email is null, but it is required');
      await fails(Factory.create(Player, { email: null }), 'MISSING_ATTRIBUTE', 'An override gave null');
    }));

  if (database !== 'sqlite') return;

  it('sends no SQL for a `build` that is refused', () =>
    withPlayers(async orm => {
      await Factory.create(Club);
      const clubs = Factory.repository(Club);
      const sources = [
        () => clubs.random(),
        () => Factory.create(Club),
        async () => await orm.em.fork().findOne(Club, 1),
        associate(factory({ id: () => clubs.count() }, { class: Club })),
      ];
      const sent = await sqlOf(orm, async () => {
        for (const club of sources) await fails(() => player({ club }).build(), 'ASYNC_IN_SYNC');
        await new Promise(resolve => setImmediate(resolve));
      });
      expect(sent).to.eql([]);
    }));

  it('still runs a query that a successful `build` has started', () =>
    withPlayers(async () => {
      let count;
      player({ age: () => ((count = Factory.repository(Club).count()), 1) }).build();
      expect(await count).to.equal(0);
    }));

  it('offers `generators` for a custom type', () => {
    class Exact extends Type {
      getColumnType() {
        return 'numeric';
      }
    }
    const Charge = entity('Charge', { amount: { type: Exact } });
    return withSchema([Charge], () => fails(Factory.create(Charge), 'MISSING_ATTRIBUTE', 'generators: { Exact: '));
  });

  it('does not blame an optional field for a refinement of the whole object', async () => {
    const never = z.string().refine(() => false, 'innocent');
    const fields = z.object({ heading: z.string().optional(), route: never.optional() });
    const built = rule => factory({}, { schema: fields.refine(rule, 'give a heading') }).build();
    expect(built(body => body.heading)).to.have.keys('heading');
    const { message } = await fails(() => built(() => false), 'MISSING_ATTRIBUTE', 'give a heading');
    expect(message).not.to.match(/innocent|route/);
  });

  it('asks `populate` for a lower sum where classes share a unique column', () => {
    const Pass = entity('Pass', {}, { abstract: true, discriminatorColumn: 'sort' });
    const kinds = ['Day', 'Year'].map(name =>
      entity(
        name,
        { club: { kind: '1:1', owner: true, entity: () => Club } },
        { extends: Pass, discriminatorValue: name },
      ),
    );
    return withSchema([Club, Pass, ...kinds], () =>
      fails(
        Factory.populate({ Club: 5, Day: 5, Year: 5 }),
        'UNIQUE_EXHAUSTED',
        'Day and Year counts that add up to at most 5',
      ),
    );
  });
});

import { expect } from 'chai';
import { Factory } from 'mikro-factory';
import { database, rowCounts, sqlOf } from '../../support/database.js';
import { fails } from '../../support/helpers.js';
import { entity, stored, toMany, toOne, withSchema } from '../../support/schemas.js';

describe('what a beforeFlush subscriber does to saved entities', () => {
  const size = { type: 'integer', default: 0 };
  let League, Team, Member, react;

  const subscriber = {
    beforeFlush({ uow, em }) {
      const isMember = each => each.constructor.name === 'Member';
      for (const member of [...uow.getPersistStack()].filter(isMember)) if (!member.id) react?.(member, 1, em);
      for (const member of [...uow.getRemoveStack()].filter(isMember)) react?.(member, -1, em);
    },
  };
  const count = (member, step) => (member.team.size += step);
  const expectNothingPending = async () => expect(await sqlOf(Factory.orm, () => Factory.em.flush())).to.eql([]);

  function withTeam(reaction, work) {
    League = entity('League', { size });
    Team = entity('Team', {
      size,
      name: { type: 'string' },
      league: toOne(() => League),
      members: toMany(() => Member, 'team'),
      cups: { kind: 'm:n', entity: () => League, owner: true },
    });
    Member = entity('Member', {
      rank: size,
      shirt: { type: 'integer', nullable: true, unique: true },
      team: toOne(() => Team),
    });
    react = reaction;
    const run = async () => work(await Factory.create(Team, { name: 'first' }));
    return withSchema([League, Team, Member], run, {}, { subscribers: [subscriber] });
  }

  it('is written by create and by remove', () =>
    withTeam(count, async team => {
      const [member] = await Factory.createList(Member, 3, { team });
      expect((await stored(team)).size).to.equal(3);
      await Factory.remove(member);
      expect((await stored(team)).size).to.equal(2);
      await expectNothingPending();
    }));

  // MariaDB reports a deadlock when transactions insert children of one row and then update it.
  if (database !== 'mariadb')
    it('is written in full by concurrent calls', () =>
      withTeam(count, async team => {
        for (const expected of [5, 10, 15]) {
          await Promise.all(Array.from({ length: 5 }, () => Factory.create(Member, { team })));
          expect((await stored(team)).size).to.equal(expected);
        }
      }));

  it("leaves the caller's own changes pending", () =>
    withTeam(count, async team => {
      team.name = 'second';
      await Factory.create(Member, { team });
      expect(await stored(team)).to.include({ size: 1, name: 'first' });
      await Factory.em.flush();
      expect(await stored(team)).to.include({ size: 1, name: 'second' });
    }));

  it('is written for a grandparent, a sibling and a collection', () =>
    withTeam(undefined, async team => {
      const sibling = await Factory.create(Member, { team });
      react = ({ team: { league, cups } }) => {
        league.size++;
        sibling.rank++;
        cups.add(league);
      };
      await Factory.create(Member, { team });
      expect([(await stored(team.league)).size, (await stored(sibling)).rank]).to.eql([1, 1]);
      expect((await stored(team, { populate: ['cups'] })).cups).to.have.length(1);
      await expectNothingPending();
    }));

  it('is written when the subscriber persists or removes them', () =>
    withTeam(undefined, async team => {
      const spare = await Factory.create(League);
      react = (member, _, em) => {
        member.team.size = 9;
        em.persist(member.team).remove(spare);
      };
      await Factory.create(Member, { team });
      await expectNothingPending();
      expect([(await stored(team)).size, (await rowCounts(Factory.orm)).league]).to.eql([9, 1]);
    }));

  it('is taken back when the call fails', () =>
    withTeam(count, async team => {
      await Factory.create(Member, { team, shirt: 7 });
      await fails(Factory.create(Member, { team, shirt: 7 }), 'SAVE_FAILED');
      expect([team.size, (await stored(team)).size]).to.eql([1, 1]);
      await expectNothingPending();
    }));
});

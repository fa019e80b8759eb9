import { expect } from 'chai';
import fc from 'fast-check';
import { Factory } from 'mikro-factory';
import { rowCounts } from '../support/database.js';

describe('a random chain of builder calls', () => {
  const count = fc.integer({ min: 0, max: 3 });
  const step = fc.oneof(
    fc.record({ kind: fc.constantFrom('with', 'andWith'), count, state: fc.constantFrom('online', 'offline') }),
    fc.record({ kind: fc.constantFrom('sites', 'members'), count }),
    fc.record({ kind: fc.constant('times'), count }),
  );

  function apply({ builder, teams, servers, members }, { kind, count, state }) {
    const last = servers.at(-1) ?? { count: undefined, sites: 0 };
    const withLast = change => [...servers.slice(0, -1), { ...last, ...change }];
    const next = {
      times: () => ({ builder: builder.times(count), teams: count }),
      members: () => ({ builder: builder.with(count, 'members'), members: members + count }),
      sites: () => ({
        builder: builder.with(count, 'servers.sites'),
        servers: withLast({ sites: last.sites + count }),
      }),
      with: () => ({
        builder: builder.with(count, 'servers', state),
        servers: withLast({ count: (last.count ?? 0) + count }),
      }),
      andWith: () => ({
        builder: builder.andWith(count, 'servers', state),
        servers: [...servers, { count, sites: 0 }],
      }),
    };
    return { builder, teams, servers, members, ...next[kind]() };
  }

  const shapeOf = teams =>
    teams.map(team => [
      team.members.length,
      team.servers.map(server => [server.state, server.team === team, server.sites.length]),
    ]);

  it('makes the rows that its arithmetic says, in one shape under every strategy, and changes no builder', () =>
    fc.assert(
      fc.asyncProperty(fc.array(step, { maxLength: 7 }), async steps => {
        await Factory.beginTest('chain');
        const chain = [{ builder: Factory.of('team').times(1), teams: 1, servers: [], members: 0 }];
        const shapes = [shapeOf(chain[0].builder.build())];
        for (const each of steps) {
          chain.push(apply(chain.at(-1), each));
          shapes.push(shapeOf(chain.at(-1).builder.build()));
        }
        const { builder, teams, servers, members } = chain.at(-1);
        expect(shapeOf(await builder.create()))
          .to.eql(shapes.at(-1))
          .and.eql(shapeOf(builder.stub()));
        await builder.insert();
        expect(chain.map(link => shapeOf(link.builder.build()))).to.eql(shapes);

        const sum = weight => servers.reduce((total, group) => total + (group.count ?? 1) * weight(group), 0);
        const perTeam = {
          team: 1,
          server: sum(() => 1),
          site: sum(group => group.sites),
          user: members,
          account: members,
          membership: members,
        };
        const expected = Object.entries(perTeam).map(([table, rows]) => [table, 2 * teams * rows]);
        expect(await rowCounts(Factory.orm)).to.eql(Object.fromEntries(expected.filter(([, rows]) => rows > 0)));
      }),
      { seed: 4, numRuns: 40 },
    ));
});

import { expect } from 'chai';
import { Factory } from 'mikro-factory';
import { clubSchemas } from '../../support/clubs.js';
import { rowCounts } from '../../support/database.js';
import { withSchema } from '../../support/schemas.js';

describe('create outside a test', () => {
  it('commits all or nothing, with hooks that use other EntityManagers, also concurrently', () => {
    const { Club, Note, all } = clubSchemas();
    return withSchema(all, async orm => {
      const club = Factory.of(Club).afterCreate(async (made, f) => {
        await orm.em.fork().insert(Note, { text: `club ${f.n}` });
        await orm.em.fork().findOneOrFail(Club, made.id);
        if (f.n % 2) throw new Error('odd');
      });
      await Promise.allSettled(Array.from({ length: 24 }, () => club.create()));
      await Promise.all([1, 2, 3].map(() => Factory.repository(Note).findOrCreate({ text: 'once' })));
      expect(await rowCounts(orm)).to.eql({ country: 12, club: 12, note: 13 });
    });
  });
});

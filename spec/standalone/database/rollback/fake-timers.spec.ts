import { mock } from 'node:test';
import { expect } from 'chai';
import { Factory } from 'mikro-factory';
import { clubSchemas } from '../../../support/clubs.js';
import { database, rowCounts } from '../../../support/database.js';
import { sleep } from '../../../support/helpers.js';
import { withSchema } from '../../../support/schemas.js';

if (database === 'postgresql')
  describe('fake timers', () => {
    it("do not let the pool close the test's connection as an idle one", () => {
      const { Country, all } = clubSchemas();
      const work = async orm => {
        await Factory.beginTest('leaves an idle connection');
        await Factory.create(Country);
        await Factory.beginTest('takes it under fake timers');
        mock.timers.enable({ apis: ['setTimeout'] });
        await Factory.create(Country).finally(() => mock.timers.reset());
        await sleep(400);
        expect(await rowCounts(orm)).to.eql({ country: 1 });
      };
      return withSchema(all, work, {}, { pool: { min: 0, idleTimeoutMillis: 200 } });
    });
  });

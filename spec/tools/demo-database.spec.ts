import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { MikroORM } from '@mikro-orm/sqlite';
import { expect } from 'chai';
import { rowCounts, version } from '../support/database.js';
import { Project, root, succeeds } from '../support/project.js';
import { entities } from '../support/shop.js';

/** Leaves out what the clock and chance decide: the time, and the size of the pivot table with the total. */
const counted = output => output.replace(/^(Product\.tags|Seeded) .*/gm, '$1').trim();

describe('the demo database of the manual', () => {
  it('is what the command makes, also a second time and in bulk', async () => {
    const page = readFileSync(join(root, 'docs/recipes/demo-database.md'), 'utf8');
    const [, command, shown] = /```console\n\$ npx mikro-factory (.*)\n([^`]*)```/.exec(page);
    const project = new Project({
      'mikro-orm.config.js': `
        import { defineConfig } from '@mikro-orm/sqlite';
        import { entities } from '../../spec/support/shop.js';
        export default defineConfig({ entities, dbName: 'shop.db' });`,
    });
    const orm = await MikroORM.init({ entities, dbName: project.path('shop.db') });
    try {
      await orm.schema[version === 6 ? 'createSchema' : 'create']();
      for (const flags of [[], ['--bulk']])
        expect(counted(await succeeds(project.cli(...command.split(' '), ...flags)))).to.equal(counted(shown));
      expect(await rowCounts(orm)).to.include({ customer: 100, order_item: 1000, tag: 20 });
      const query = "select * from `order` where (status = 'shipped') = (shipped_at is null)";
      expect(await orm.em.getConnection().execute(query)).to.eql([]);
    } finally {
      await orm.close();
    }
  });

  it('needs a count for each of several names', async () => {
    const { code, output } = await new Project().cli('seed', 'customer=5', 'order');
    expect([code, output]).to.eql([1, output.match(/^error.*"order" is not a name with a count.*/s)?.[0]]);
  });
});

import { Seeder, SeedManager } from '@mikro-orm/seeder';
import { expect } from 'chai';
import { defineStory, Factory } from 'mikro-factory';
import { rowCounts, startOrm, stopOrm } from '../../support/database.js';
import { entity, toOne } from '../../support/schemas.js';

describe('a Seeder of @mikro-orm/seeder', () => {
  it('can use factories and stories', async () => {
    const Farm = entity('Farm');
    const Goat = entity('Goat', { name: { type: 'string' }, farm: toOne(() => Farm) });
    const herd = defineStory('herd', () => Factory.createList(Goat, 2));
    class FarmSeeder extends Seeder {
      async run(em) {
        await Factory.setup({ orm: em, factories: false });
        await Factory.create(Goat, { farm: em.create(Farm, {}) });
        await herd.load();
      }
    }
    const orm = await startOrm('seeder_test', { entities: [Farm, Goat], extensions: [SeedManager] });
    await orm.seeder.seed(FarmSeeder);
    await Factory.teardown();
    expect(await rowCounts(orm)).to.eql({ farm: 3, goat: 3 });
    await stopOrm(orm);
  });
});

import { Migration, Migrator } from '@mikro-orm/migrations';
import { expect } from 'chai';
import { Factory } from 'mikro-factory';
import { inRun, lastingDatabase } from '../../../support/lasting-database.js';
import { entity } from '../../../support/schemas.js';

describe("the drops of 'migrate'", () => {
  const db = lastingDatabase('drops_test');
  class Initial extends Migration {
    up() {
      this.addSql('create table note (id int primary key)');
    }
  }

  it("spare mikro-factory's own tables", async () => {
    await db.execute('create table mikro_factory_own (id int)', 'insert into mikro_factory_own values (1)');
    const migrations = { migrationsList: [Initial], silent: true, snapshot: false };
    const orm = () => db.start([entity('Note')], { extensions: [Migrator], migrations });
    const rows = await inRun({ orm, isolation: 'migrate' }, () =>
      Factory.em.execute('select * from mikro_factory_own'),
    );
    expect(rows).to.eql([{ id: 1 }]);
  });
});

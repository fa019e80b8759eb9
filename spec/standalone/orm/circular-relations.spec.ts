import { DeferMode, EntitySchema } from '@mikro-orm/core';
import { expect } from 'chai';
import { Factory } from 'mikro-factory';
import { database, rowCounts } from '../../support/database.js';
import { fails, rejection } from '../../support/helpers.js';
import { entity, expectEveryStrategy, id, stored, toOne, withSchema } from '../../support/schemas.js';
const keyed = (className, properties, options = {}) => new EntitySchema({ name: className, properties, ...options });

describe('required relations in a circle', () => {
  const circle = (options, key = id) => {
    const Unit = keyed('Unit', { id: key, boss: toOne(() => Staff, options) });
    const Staff = keyed('Staff', { id: key, unit: toOne(() => Unit) });
    return [Unit, Staff];
  };

  it('are a CYCLE where the database cannot accept them, though they can be built', () => {
    const [Unit, Staff] = circle({});
    return withSchema([Unit, Staff], async () => {
      const unit = Factory.build(Unit);
      expect(unit.boss.unit).to.equal(unit);
      for (const strategy of ['create', 'insert'])
        await fails(Factory[strategy](Unit), 'CYCLE', 'Unit.boss > Staff.unit', 'nullable');
    });
  });

  it('are closed by an update where one is nullable', () => {
    const [Unit, Staff] = circle({ nullable: true });
    return withSchema([Unit, Staff], async () => {
      await expectEveryStrategy(Factory.of(Unit).with('boss'), { unit: 1, staff: 1 });
      await Factory.repository(Unit).assert.count(5, { boss: { $ne: null } });
    });
  });

  describe('that an update closes', () => {
    const at = new Date('2020-01-02T03:04:05Z');
    const stamp = { type: 'Date', onCreate: () => new Date(), onUpdate: () => new Date() };
    const stamped = (properties, ...others) => {
      const Unit = entity('Unit', { ...properties, boss: toOne(() => Staff, { nullable: true }) });
      const Staff = entity('Staff', { unit: toOne(() => Unit) });
      return [Unit, Staff, ...others];
    };

    it('keep a given value that has onUpdate, until the next change', () => {
      const entities = stamped({ at: stamp });
      return withSchema(entities, async () => {
        const unit = await Factory.create(entities[0], { at, boss: {} });
        expect([unit.at, (await stored(unit)).at, (await stored(unit)).boss.id]).to.eql([at, at, unit.boss.id]);
        unit.boss = null;
        expect((await stored(await Factory.save(unit))).at).to.be.above(at);
      });
    });

    it('keep such a value in an embeddable', () => {
      const Audit = new EntitySchema({ name: 'Audit', embeddable: true, properties: { at: stamp } });
      const entities = stamped({ audit: { kind: 'embedded', entity: () => Audit } }, Audit);
      return withSchema(entities, async () => {
        const unit = await Factory.create(entities[0], { audit: { at }, boss: {} });
        expect([unit.audit.at, (await stored(unit)).audit.at]).to.eql([at, at]);
      });
    });

    it('keep the version of an inserted row', () => {
      const entities = stamped({ version: { type: 'integer', version: true } });
      return withSchema(entities, async () => {
        await Factory.insert(entities[0], { version: 7, boss: {} });
        await Factory.repository(entities[0]).assert.count(1, { version: 7, boss: { $ne: null } });
      });
    });
  });

  it('may be one row that refers to itself, or a chain that ends in one', () => {
    const Folder = entity('Folder', { parent: toOne(() => Folder) });
    return withSchema([Folder], async () => {
      const folder = await expectEveryStrategy(Folder, { folder: 1 });
      expect((await stored(folder)).parent.id).to.equal(folder.id);
      await expectEveryStrategy(Factory.of(Folder).with('parent.parent'), { folder: 3 });
    });
  });

  if (database !== 'mariadb') {
    for (const key of [id, { type: 'uuid', primary: true }]) {
      it(`are saved where a constraint is deferred, with ${key.type} keys`, () => {
        const [Unit, Staff] = circle({ deferMode: DeferMode.INITIALLY_DEFERRED }, key);
        return withSchema([Unit, Staff], async () => {
          for (const start of [Unit, Staff]) await expectEveryStrategy(start, { unit: 1, staff: 1 });
        });
      });
    }

    it('fail at the commit of the application inside an isolated test, as outside', () => {
      const [Unit, Staff] = circle({ deferMode: DeferMode.INITIALLY_DEFERRED });
      return withSchema([Unit, Staff], async orm => {
        await Factory.beginTest('deferred');
        let reached = false;
        const dangling = orm.em.fork().transactional(em => em.insert(Unit, { boss: 999 }).then(() => (reached = true)));
        expect([(await rejection(dangling)).message.toLowerCase().includes('foreign key'), reached]).to.eql([
          true,
          true,
        ]);
        await rejection(orm.em.fork().insert(Unit, { boss: 999 }));
        await Factory.createList(Unit, 2);
        await Factory.create(Staff);
        expect(await rowCounts(orm)).to.eql({ unit: 3, staff: 3 });
      });
    });
  }
});

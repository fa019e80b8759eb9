import { createHash, randomUUID } from 'node:crypto';
import { Collection, ref } from '@mikro-orm/core';
import { expect } from 'chai';
import { Factory } from 'mikro-factory';
import { saved, SAVING, schemaOf } from '../../support/classes.js';
import { sqlOf } from '../../support/database.js';
import { fails } from '../../support/helpers.js';
import { expectEveryStrategy, toMany, toOne, withSchema } from '../../support/schemas.js';

const text = { type: 'string' };
const digest = value => createHash('sha1').update(String(value)).digest('hex');

describe('the arguments of a constructor', () => {
  it('are filled when it transforms them, and what it derives is stored', () => {
    class Named {
      constructor(pin, title, state = 'new') {
        this.pin = digest(pin);
        this.title = title;
        this.state = state;
        this.name();
      }
      name() {
        this.slug = `${this.title}-x`;
      }
    }
    class Props {
      constructor(props) {
        this.pin = digest(props.pin);
        this.title = props.title;
        this.state = props.state ?? 'new';
        this.slug = `${props.title}-x`;
      }
    }
    class Checked {
      constructor({ pin, title, state = 'new' }) {
        if (!title || title.length < 2) throw new Error('too short');
        const slug = `${title}-x`;
        Object.assign(this, { pin: digest(pin), title, state });
        this.slug = slug;
      }
    }
    class Delegating {
      constructor(pin, title, state = 'new') {
        Object.assign(this, { title, state });
        this.slug = `${title}-x`;
        this.setPin(pin);
      }
      setPin(pin) {
        this.pin = digest(pin);
      }
    }
    const types = [Named, Props, Checked, Delegating];
    const schemas = types.map(type => schemaOf(type, { pin: text, title: text, state: text, slug: text }));
    return withSchema(schemas, async () => {
      for (const type of types) {
        expect(Factory.attributesFor(type), type.name).to.include.keys('pin', 'title').and.not.include.keys('slug');
        expect(Factory.stub(type).pin).not.to.be.oneOf([digest(undefined), digest(digest(undefined))]);
        for (const strategy of SAVING) {
          const filled = await saved(strategy, type);
          expect(filled.pin)
            .to.match(/^[\da-f]{40}$/)
            .and.not.equal(digest(undefined));
          expect(filled, type.name).to.include({ slug: `${filled.title}-x`, state: 'new' });
          expect(await saved(strategy, type, { pin: '1', slug: 'own' })).to.include({ pin: digest('1'), slug: 'own' });
        }
      }
    });
  });

  it('must be given when they are no properties, and one error lists all that is lacking', () => {
    class Login {
      constructor(password) {
        this.hash = digest(password);
      }
    }
    class Vault {
      constructor(label, secret, hint) {
        this.label = `${label}${hint ?? ''}`;
        this.hash = digest(secret);
      }
    }
    const checks = ['low', 'high'].map(key => ({ name: `${key}_check`, expression: `sign(${key}) < 0` }));
    const schemas = [
      schemaOf(Login, { hash: text }),
      schemaOf(Vault, { label: text, hash: text, low: { type: 'integer' }, high: { type: 'integer' } }, { checks }),
    ];
    return withSchema(schemas, async () => {
      for (const strategy of SAVING) {
        await fails(Factory[strategy](Login), 'MISSING_ATTRIBUTE', "define('login', { password: ... })");
        expect((await saved(strategy, Login, { password: 'p' })).hash).to.equal(digest('p'));
        expect((await saved(strategy, Login, { hash: 'h' })).hash).to.equal('h');
        await fails(Factory[strategy](Vault), 'MISSING_ATTRIBUTE', '{ low: ... }', 'high: ..., secret: ...');
      }
    });
  });

  it('are followed into other code, which may or may not cope without them', () => {
    const tidy = value => value?.trim();
    class Member {
      constructor(bio, password) {
        this.bio = tidy(bio);
        this.setPassword(password);
      }
      setPassword(password) {
        this.hash = digest(password);
      }
    }
    class Door {
      constructor(code) {
        const hash = digest(code);
        this.hash = hash;
      }
    }
    const schemas = [
      schemaOf(Member, { hash: text, bio: { ...text, nullable: true } }),
      schemaOf(Door, { hash: text }),
    ];
    return withSchema(schemas, async () => {
      await fails(Factory.create(Member), 'MISSING_ATTRIBUTE', 'password: ...');
      await fails(Factory.create(Door), 'MISSING_ATTRIBUTE', 'code: ...');
      expect(await saved('create', Member, { password: 'p' })).to.include({ hash: digest('p'), bio: null });
    });
  });

  it('are shown when it throws', () => {
    class Beacon {
      constructor(label, tuning) {
        this.label = label;
        this.tuning = { band: tuning.band.toUpperCase() };
      }
    }
    return withSchema([schemaOf(Beacon, { label: text, tuning: { type: 'json' } })], async () => {
      for (const strategy of SAVING) {
        const made = Factory[strategy](Beacon, { label: 'a' });
        await fails(made, 'ATTRIBUTE_FAILED', "label: 'a', tuning: {", "define('beacon', { tuning: ... })");
      }
    });
  });

  it('may be parents, from which it takes other relations', () => {
    class Farm {
      sheep = new Collection(this);
    }
    class Flock {}
    class Sheep {
      constructor(flock) {
        this.flock = flock;
        this.farm = flock.farm;
        this.brand = flock.brand;
        this.home = flock.farm.name.toUpperCase();
      }
    }
    const schemas = [
      schemaOf(Farm, { name: text, sheep: toMany(() => Sheep, 'farm') }),
      schemaOf(Flock, { farm: toOne(() => Farm), brand: { ...text, nullable: true } }),
      schemaOf(Sheep, { flock: toOne(() => Flock), farm: toOne(() => Farm), brand: text, home: text }),
    ];
    return withSchema(schemas, async orm => {
      const { flock, farm, home, brand } = await expectEveryStrategy(Sheep, { farm: 1, flock: 1, sheep: 1 });
      expect([farm === flock.farm, home, typeof brand]).to.eql([true, farm.name.toUpperCase(), 'string']);
      Factory.build(Sheep, { flock });
      expect(await Factory.insert(Sheep, { flock })).to.include({ farm: farm.id, home });
      expect([await sqlOf(orm, () => Factory.em.flush()), farm.sheep.length]).to.eql([[], 1]);
    });
  });

  it('may be an inverse one-to-one, its own key, or the key of a parent', () => {
    class Badge {}
    class Guard {
      constructor({ badge }) {
        this.badge = badge;
        this.code = badge.code;
      }
    }
    class Locker {
      constructor(id) {
        this.id = id;
        this.label = `no. ${id}`;
      }
    }
    class Key {
      constructor(locker) {
        this.locker = locker;
        this.label = `for ${locker}`;
      }
    }
    class Tag {
      constructor(locker) {
        this.locker = ref(locker);
        this.label = `on ${locker.id}`;
      }
    }
    class Shift {}
    class Note {
      constructor(shift) {
        this.shift = ref(shift);
        this.label = `on ${shift.id}`;
      }
    }
    const schemas = [
      schemaOf(Badge, { code: text, guard: { kind: '1:1', entity: () => Guard, owner: true, inversedBy: 'badge' } }),
      schemaOf(Guard, { code: text, badge: { kind: '1:1', entity: () => Badge, mappedBy: 'guard' } }),
      schemaOf(Locker, { label: text }),
      schemaOf(Key, { label: text, locker: toOne(() => Locker, { mapToPk: true }) }),
      schemaOf(Tag, { label: text, locker: toOne(() => Locker, { ref: true }) }),
      schemaOf(Shift, {}),
      schemaOf(Note, { label: text, shift: toOne(() => Shift, { ref: true }) }),
    ];
    return withSchema(schemas, async () => {
      const guard = await expectEveryStrategy(Guard, { badge: 1, guard: 1 });
      expect(guard.code).to.equal(guard.badge.code);
      const badge = await Factory.create(Badge);
      expect(badge.guard).to.include({ badge, code: badge.code });
      for (const strategy of SAVING) {
        const [locker, key, tag] = [
          await saved(strategy, Locker),
          await saved(strategy, Key),
          await saved(strategy, Tag),
        ];
        expect([locker.label, key.label, tag.label]).to.eql([
          `no. ${locker.id}`,
          `for ${key.locker}`,
          `on ${tag.locker.id}`,
        ]);
        await fails(Factory[strategy](Note), 'UNSAVED_KEY', 'Shift.id');
      }
    });
  });

  it('leave each row of `insert` its own initializers, and `insert` refuses an entity that it makes', () => {
    class Purse {}
    class Owner {
      token = randomUUID();
      constructor(name, rich = false) {
        this.name = name;
        if (rich) this.purse = new Purse();
      }
    }
    const schemas = [
      schemaOf(Purse, {}),
      schemaOf(Owner, { name: text, token: { ...text, unique: true }, purse: toOne(() => Purse, { nullable: true }) }),
    ];
    return withSchema(schemas, async () => {
      await expectEveryStrategy(Owner, { owner: 1 });
      await expectEveryStrategy(Factory.of(Owner).fill({ rich: true }), { owner: 1, purse: 1 }, { insert: false });
      await fails(Factory.insert(Owner, { rich: true }), 'INVALID_INPUT', '"purse"', 'Use `create`');
    });
  });
});

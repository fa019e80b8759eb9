import { randomUUID } from 'node:crypto';
import { EntitySchema } from '@mikro-orm/core';
import { expect } from 'chai';
import { Factory } from 'mikro-factory';
import { saved, SAVING, schemaOf } from '../../support/classes.js';
import { fails } from '../../support/helpers.js';
import { withSchema } from '../../support/schemas.js';

const text = { type: 'string' };

describe('the values that pass through a constructor', () => {
  it('must be given, however far from the constructor they are hashed', () => {
    const hashOf = props => `h:${props.password}`;
    class BySetter {
      constructor(password) {
        this.password = password;
      }
      set password(value) {
        this.hash = `h:${value}`;
      }
    }
    class Salted {
      constructor(password) {
        this.password = password;
      }
      set password(value) {
        this.hash = `${randomUUID()}h:${value}`;
      }
    }
    class ByHelper {
      constructor(props) {
        if (!props.email.includes('@')) throw new Error('no address');
        this.email = props.email;
        this.hash = hashOf(props);
      }
    }
    class ByMethod {
      constructor(props) {
        this.init(props);
      }
      init(props) {
        if (!props.email.includes('@')) throw new Error('no address');
        this.email = props.email;
        this.hash = hashOf(props);
      }
    }
    class ByCopy {
      constructor(data) {
        Object.assign(this, data);
        this.email = this.email.toLowerCase();
        this.hash = hashOf(this);
        this.password = String(this.password).length;
      }
    }
    const types = [BySetter, Salted, ByHelper, ByMethod, ByCopy];
    const schemas = types.map(type => schemaOf(type, { email: text, hash: text }));
    return withSchema(schemas, async () => {
      for (const type of types) {
        for (const strategy of SAVING) {
          await fails(Factory[strategy](type), 'MISSING_ATTRIBUTE', 'password: ...');
          expect((await saved(strategy, type, { password: 'p' })).hash, type.name).to.match(/h:p$/);
        }
      }
    });
  });

  it('are filled when they are nullable and read back, unless the constructor copes without them', () => {
    class Person {
      constructor(last, age, nick) {
        Object.assign(this, { last, age, nick });
        this.full = `${this.last}${this.nick ?? ''}`;
        this.months = this.age % 12;
      }
    }
    const nullable = { ...text, nullable: true };
    const months = { type: 'integer' };
    const properties = { last: nullable, nick: nullable, age: { ...months, nullable: true }, full: text, months };
    return withSchema([schemaOf(Person, properties)], async () => {
      for (const strategy of SAVING) {
        const person = await saved(strategy, Person);
        expect(person).to.include({ full: person.last, months: person.age % 12, nick: null });
      }
    });
  });

  it('reach a base class through rest parameters', () => {
    class Base {
      constructor(kind, name) {
        this.kind = kind;
        this.name = name;
        this.slug = `${name}`.toLowerCase();
      }
    }
    class Rest extends Base {
      constructor(size, ...rest) {
        super(...rest);
        this.size = size;
      }
    }
    class Shifted extends Base {
      constructor(...rest) {
        super('k', ...rest);
      }
    }
    const types = [Rest, Shifted];
    const schemas = types.map(type => schemaOf(type, { kind: text, name: text, slug: text, size: text }));
    return withSchema(schemas, async () => {
      for (const type of types) {
        for (const strategy of SAVING) {
          const given = { kind: 'k', name: 'Hi', size: 's' };
          expect(await saved(strategy, type, given)).to.include({ ...given, slug: 'hi' });
          const filled = await saved(strategy, type);
          expect(filled.slug).to.equal(filled.name.toLowerCase());
        }
      }
    });
  });

  it('may be plain values of which it makes an embeddable', () => {
    class Email {
      constructor(value) {
        this.value = String(value).toLowerCase();
      }
    }
    class Wraps {
      constructor(email) {
        this.email = new Email(email);
      }
    }
    class Trims {
      constructor({ email }) {
        this.email = new Email(email.trim());
      }
    }
    class Either {
      constructor(email) {
        this.email = email instanceof Email ? email : new Email(email);
      }
    }
    class Keeps {
      constructor(email) {
        this.email = email;
      }
    }
    const email = { kind: 'embedded', entity: () => Email };
    const schemas = [
      new EntitySchema({ class: Email, embeddable: true, properties: { value: text } }),
      ...[Wraps, Trims, Either, Keeps].map(type => schemaOf(type, { email })),
    ];
    return withSchema(schemas, async () => {
      for (const strategy of SAVING) {
        for (const type of [Wraps, Trims, Either]) {
          expect((await saved(strategy, type)).email.value).not.to.match(/object|undefined/);
          for (const given of ['A@b.c', { value: 'a@b.c' }, new Email('a@b.c')])
            expect((await saved(strategy, type, { email: given })).email.value, type.name).to.equal('a@b.c');
        }
        await fails(Factory[strategy](Keeps, { email: 'a@b.c' }), 'INVALID_INPUT', 'embeddable');
      }
    });
  });

  it('are stored when it overwrites or ignores them, and stay transformed when it transforms them', () => {
    class Overwrites {
      constructor(props) {
        Object.assign(this, props);
        this.status = 'draft';
        this.token = randomUUID();
        this.level = this.level === 'high' ? 'H' : 'L';
      }
    }
    class Ignores {
      // eslint-disable-next-line @typescript-eslint/no-unused-vars
      constructor({ status, token, level }) {
        this.status = 'draft';
        this.token = randomUUID();
        this.level = level === 'high' ? 'H' : 'L';
      }
    }
    class Copies {
      constructor(props) {
        Object.assign(this, props);
        this.grade();
      }
      grade() {
        this.level = this.level === 'high' ? 'H' : 'L';
      }
    }
    class Initializes extends Copies {
      status = 'draft';
      token = randomUUID();
    }
    const types = [Overwrites, Ignores, Initializes];
    const schemas = types.map(type => schemaOf(type, { status: text, token: text, level: text }));
    return withSchema(schemas, async () => {
      for (const type of types) {
        for (const strategy of SAVING) {
          const made = await saved(strategy, type, { status: 'live', token: 't', level: 'low' });
          expect(made, `${strategy} ${type.name}`).to.include({ status: 'live', token: 't', level: 'L' });
          expect((await saved(strategy, type)).status, `${strategy} ${type.name}`).to.equal('draft');
        }
      }
    });
  });

  it('may be taken by a setter alone, under `insert` too', () => {
    class Bare {
      set password(value) {
        this.hash = `h:${value}`;
      }
    }
    class Named {
      constructor(name) {
        this.name = name;
      }
      set password(value) {
        this.hash = `h:${value}`;
      }
    }
    const types = [Bare, Named];
    const schemas = types.map(type => schemaOf(type, { name: text, hash: text }));
    return withSchema(schemas, async () => {
      for (const type of types)
        for (const strategy of SAVING)
          expect(await saved(strategy, type, { name: 'n', password: 'p' })).to.include({ name: 'n', hash: 'h:p' });
    });
  });
});

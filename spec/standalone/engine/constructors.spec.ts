import { Collection, ref } from '@mikro-orm/core';
import { expect } from 'chai';
import { Factory } from 'mikro-factory';
import { rowCounts, sqlOf } from '../../support/database.js';
import { entity, expectEveryStrategy, stored, toMany, toOne, withSchema } from '../../support/schemas.js';

const name = { type: 'string' };

describe('a constructor', () => {
  it('may take parent entities, and then a built child still is not saved', () => {
    class Blog {
      entries = new Collection(this);
    }
    class Entry {
      constructor(blog, title) {
        this.blog = ref(blog);
        this.title = title.toUpperCase();
        this.slug = `/${title.length}`;
        blog.entries.add(this);
      }
    }
    const schemas = [
      entity('Blog', { entries: toMany(() => Entry, 'blog') }, { class: Blog }),
      entity('Entry', { blog: toOne(() => Blog, { ref: true }), title: name, slug: name }, { class: Entry }),
    ];
    return withSchema(schemas, async orm => {
      const blog = await expectEveryStrategy(Factory.of(Blog).with(1, 'entries', { title: 'abc' }), {
        blog: 1,
        entry: 1,
      });
      expect(blog.entries[0]).to.include({ title: 'ABC', slug: '/3' });
      const before = await rowCounts(orm);
      Factory.build(Entry, { blog });
      await Factory.em.flush();
      expect([await rowCounts(orm), blog.entries.length]).to.eql([before, 1]);
      await Factory.create(Entry, { blog });
      expect([await sqlOf(orm, () => Factory.em.flush()), blog.entries.length]).to.eql([[], 2]);
    });
  });

  it('may take a props object', () => {
    class Till {
      constructor(props) {
        this.storeId = props.storeId;
        this.label = `till of ${props.storeId.toFixed()}`;
      }
    }
    return withSchema([entity('Till', { storeId: { type: 'integer' }, label: name }, { class: Till })], async () => {
      const made = [
        Factory.build(Till, { storeId: 4 }),
        await expectEveryStrategy(Factory.of(Till).fill({ storeId: 4 }), { till: 1 }),
      ];
      for (const till of made) expect(till).to.include({ storeId: 4, label: 'till of 4' });
    });
  });

  it('may leave private fields behind accessors', () => {
    class Login {
      #pin;
      get pin() {
        return this.#pin;
      }
      set pin(value) {
        this.#pin = value.trim();
      }
      get email() {
        return this._email;
      }
      set email(value) {
        this._email = value.toLowerCase();
      }
      get code() {
        return this._code;
      }
    }
    const properties = {
      pin: { ...name, accessor: true },
      _email: { ...name, accessor: 'email' },
      _code: { ...name, accessor: 'code' },
    };
    return withSchema([entity('Login', properties, { class: Login, forceConstructor: true })], async () => {
      const login = await expectEveryStrategy(Factory.of(Login).fill({ pin: ' 1 ', email: 'A@B', code: 'c' }), {
        login: 1,
      });
      const read = await stored(login);
      expect([read.pin, read.email, read.code]).to.eql(['1', 'a@b', 'c']);
      expect(
        Factory.of(Login)
          .instantiateWith({ force: ['email'] })
          .build({ email: 'A@B' }).email,
      ).to.equal('A@B');
    });
  });
});

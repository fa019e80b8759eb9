import { Collection } from '@mikro-orm/core';
import { expect } from 'chai';
import { Factory } from 'mikro-factory';
import { saved, schemaOf } from '../../support/classes.js';
import { fails } from '../../support/helpers.js';
import { toMany, toOne, withSchema } from '../../support/schemas.js';

const text = { type: 'string' };
const nullable = { ...text, nullable: true };

/** A class whose constructor has exactly this source, which no compiler has rewritten. */
function classWith(body: string, parameters = 'name, nick', base = 'class {}') {
  const source = `return class Person extends (${base}) { constructor(${parameters}) { ${body} } }`;
  return new Function(source)();
}

function expectNick(type, filled: boolean) {
  return withSchema([schemaOf(type, { name: text, nick: nullable, label: nullable })], async () => {
    expect(typeof Factory.attributesFor(type).nick).to.equal(filled ? 'string' : 'undefined');
    expect(Factory.build(type)).to.be.instanceOf(type);
  });
}

describe('a nullable argument of a constructor', () => {
  const stores = 'super(); this.name = name; this.nick = nick;';
  const needing = [
    'const n = nick; this.label = n.trim();',
    'let n; n = nick; const m = n; this.label = m.trim();',
    'const [first] = nick; this.label = first;',
    'const { length } = nick; this.label = String(length);',
    'this.label = [...nick].join();',
    'if (name) this.label = [...nick].join();',
    'for (const letter of nick) this.label = letter;',
    'this.label = nick.trim(); if (nick) this.label += "!";',
    'if (nick) this.label = "x"; this.label = nick.trim();',
    'this.label = nick?.length + nick.trim();',
    'this.label = encodeURI(this.nick.trim());',
    'const tidy = text => text.trim(); this.label = tidy(nick); if (!nick) this.label = "";',
    '[""].filter(nick => !nick); this.label = nick.trim();',
    '{ const nick = null; if (nick) return; } this.label = nick.trim();',
  ];
  const coping = [
    'this.label = ["a"].map(nick => nick.trim()).join();',
    'this.label = ["a"].map(function ([nick]) { return nick.trim(); }).join();',
    'for (const nick of ["a"]) this.label = nick.trim();',
    'try { JSON.parse("{"); } catch (nick) { this.label = nick.name; }',
    'const n = nick; if (n) this.label = nick.trim();',
    'const n = nick ?? ""; this.label = n.trim();',
    'const [first] = nick ?? []; this.label = first;',
    'if (!nick) return; this.label = nick.trim();',
    'nick ??= ""; this.label = nick.trim();',
    'if (nick === undefined) nick = ""; this.label = nick.trim();',
    'const tidy = () => nick.trim(); if (nick) this.label = tidy();',
  ];
  for (const body of needing) it(`is filled for: ${body}`, () => expectNick(classWith(stores + body), true));
  for (const body of coping) it(`is left out for: ${body}`, () => expectNick(classWith(stores + body), false));

  it('is followed through a props object, and into a base class under another name', async () => {
    const base = 'class { constructor(alias) { this.label = alias.trim(); } }';
    await expectNick(classWith('super(); const p = props, { nick: n } = p; this.label = n.trim();', 'props'), true);
    await expectNick(classWith('super(); const [first] = n; this.label = first;', '{ nick: n }'), true);
    await expectNick(classWith('super(nick);', 'name, nick', base), true);
    await expectNick(classWith('super("a");', 'name, nick', base.replaceAll('alias', 'nick')), false);
  });
});

describe('the trials of a constructor', () => {
  it('are few, and none is repeated for a later object', () => {
    let calls = 0;
    class Account {
      constructor(name, email, nick, role = 'user') {
        calls++;
        this.name = name;
        this.email = email.toLowerCase();
        this.nick = nick;
        this.role = role;
      }
    }
    const properties = { name: text, email: text, nick: nullable, role: text, city: text, zip: text, bio: nullable };
    return withSchema([schemaOf(Account, properties)], async () => {
      calls = 0;
      Factory.build(Account);
      expect(calls).to.be.within(1, 10);
      calls = 0;
      Factory.build(Account);
      expect(calls).to.equal(1);
    });
  });
});

describe('the advice for a constructor that throws', () => {
  it('names the arguments at fault and no others, and attaches no trial instance to a parent', () => {
    class Site {
      hooks = new Collection(this);
    }
    class Hook {
      constructor(site, name, settings, limits) {
        this.site = site;
        this.name = name.trim();
        this.settings = { token: settings.token.trim() };
        this.limits = { rate: limits.rate.toFixed() };
        site.hooks.add(this);
      }
    }
    const json = { type: 'json' };
    const schemas = [
      schemaOf(Site, { hooks: toMany(() => Hook, 'site') }),
      schemaOf(Hook, { site: toOne(() => Site), name: text, settings: json, limits: json }),
    ];
    return withSchema(schemas, async () => {
      const limits = { rate: 1 };
      await fails(Factory.create(Hook), 'ATTRIBUTE_FAILED', '{ settings: ..., limits: ... }');
      await fails(Factory.create(Hook, { limits }), 'ATTRIBUTE_FAILED', '{ settings: ... }', 'given site: [Site]');
      await fails(Factory.create(Hook, { limits, settings: {} }), 'ATTRIBUTE_FAILED', '`cause`');
      const site = await Factory.create(Site);
      await fails(Factory.create(Hook, { site, limits }), 'ATTRIBUTE_FAILED', '{ settings: ... }');
      expect(site.hooks.getItems().filter((hook: Hook) => hook.limits)).to.eql([]);
    });
  });
});

describe('a constructor that makes the entity of a nullable relation from its argument', () => {
  it('gets that argument filled', () => {
    class Phrase {
      constructor(words) {
        this.words = words;
      }
    }
    class Poster {
      constructor(footer) {
        this.footer = new Phrase(footer);
      }
    }
    const footer = toOne(() => Phrase, { nullable: true });
    return withSchema([schemaOf(Phrase, { words: text }), schemaOf(Poster, { footer })], async () => {
      expect((await saved('create', Poster)).footer).to.be.instanceOf(Phrase);
    });
  });
});

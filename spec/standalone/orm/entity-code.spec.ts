import { Collection, EntitySchema, Type } from '@mikro-orm/core';
import { expect } from 'chai';
import { Factory } from 'mikro-factory';
import { fails } from '../../support/helpers.js';
import { entity, id, toMany, toOne, withSchema } from '../../support/schemas.js';

const text = { type: 'string' };
const stored = { getter: true, persist: true, hydrate: false };
const mapped = (type, properties, options = {}) => new EntitySchema({ class: type, properties, ...options });
const select = sql => Factory.orm.em.getConnection().execute(sql);

describe('the code of an entity', () => {
  it('sees parents and children under insert and bulk', () => {
    class Grove {
      trees = new Collection(this);
      get size() {
        return this.trees.isInitialized() ? this.trees.length : 0;
      }
    }
    class Farm {}
    class Tree {
      constructor(values) {
        Object.assign(this, values);
      }
    }
    class Gate {
      get sign() {
        return `To ${this.farm?.name}`;
      }
    }
    const entities = [
      mapped(Farm, { id, name: text }),
      mapped(Gate, { id, farm: toOne(() => Farm), sign: { ...text, ...stored } }),
      mapped(Grove, { id, trees: toMany(() => Tree, 'grove'), size: { type: 'integer', ...stored } }),
      mapped(Tree, { id, grove: toOne(() => Grove, { ref: true }), farm: toOne(() => Farm, { ref: true }) }),
    ];
    return withSchema(entities, async () => {
      expect(await Factory.insert(Gate, { farm: { name: 'Elm' } })).to.include({ sign: 'To Elm' });
      await Factory.populate({ Gate: 2 }, { bulk: true });
      expect((await select('select sign from gate')).map(row => row.sign)).to.eql(['To Elm', 'To Elm', 'To Elm']);
      const grove = await Factory.of(Grove).with(2, 'trees').insert();
      expect(await select('select size from grove')).to.eql([{ size: 2 }]);
      await Factory.repository(Tree).assert.count(2, { grove: grove.id });
    });
  });

  for (const hook of ['onInit', 'beforeCreate'])
    it(`gives the key in ${hook}, where that runs`, () => {
      let count = 0;
      const giveKey = ({ entity: ticket }) => void (ticket.id ??= `tkt_${++count}`);
      const Ticket = entity('Ticket', { id: { ...text, primary: true } }, { hooks: { [hook]: [giveKey] } });
      const Reply = entity('Reply', { ticket: toOne(() => Ticket) });
      return withSchema([Ticket, Reply], async () => {
        expect((await Factory.create(Reply)).ticket.id).to.match(/^tkt_/);
        expect((await select('select ticket_id from reply'))[0].ticket_id).to.match(/^tkt_/);
        expect((await Factory.create(Ticket, { id: 'mine' })).id).to.equal('mine');
        for (const made of [await Factory.insert(Ticket), Factory.build(Ticket), Factory.stub(Ticket)])
          expect(made.id).to.be.a('string');
      });
    });

  it('gives the key through methods of its own or of a base class', () => {
    let count = 0;
    class Keyed {
      giveKey() {
        this.id ??= `tkt_${++count}`;
      }
    }
    class Ticket extends Keyed {
      beforeCreate() {
        this.giveKey();
      }
    }
    const hooks = { beforeCreate: ['beforeCreate'] };
    return withSchema([mapped(Ticket, { id: { ...text, primary: true } }, { hooks })], async () => {
      expect((await Factory.create(Ticket)).id).to.equal('tkt_1');
    });
  });

  it('leaves the key to a subscriber, and fills it where that gives none', () => {
    const key = () => ({ id: { ...text, primary: true } });
    const Ticket = entity('Ticket', key());
    const Reply = entity('Reply', { ...key(), ticket: toOne(() => Ticket) });
    const Thread = entity('Thread', { ...key(), root: toOne(() => Thread) });
    class Keys {
      beforeCreate({ entity: made, meta }) {
        if (meta.className === 'Ticket') this.giveKey(made);
      }
      giveKey(ticket) {
        ticket.id ??= 'tkt_1';
      }
    }
    const work = async () => {
      const reply = await Factory.create(Reply);
      expect(await select('select id, ticket_id from reply')).to.eql([{ id: reply.id, ticket_id: 'tkt_1' }]);
      for (const { id } of [reply, await Factory.create(Thread)]) expect(id).to.match(/^\w{8,}$/);
    };
    return withSchema([Ticket, Reply, Thread], work, {}, { subscribers: [new Keys()] });
  });

  it('has a key that closures can read if its hook sets only that of another object', () => {
    const log = [];
    const audit = () => {
      const entry = Object.create(null);
      entry.id = 'entry';
      log.push(entry);
    };
    const Ticket = entity(
      'Ticket',
      { id: { ...text, primary: true }, path: text },
      { hooks: { beforeCreate: [audit] } },
    );
    return withSchema([Ticket], async () => {
      const ticket = await Factory.create(Ticket, { path: f => `/${f.id}` });
      expect([ticket.path, log.length]).to.eql([`/${ticket.id}`, 1]);
    });
  });

  it('may have a stored getter that throws on a new instance', () => {
    class Farm {}
    class Gate {
      get sign() {
        return `To ${this.farm.name}`;
      }
    }
    const entities = [
      mapped(Farm, { id, name: text }),
      mapped(Gate, { id, farm: toOne(() => Farm), sign: { ...text, getter: true } }),
    ];
    return withSchema(entities, async () => {
      for (const strategy of ['create', 'insert']) await Factory[strategy](Gate, { farm: { name: 'Elm' } });
      expect(await select('select sign from gate')).to.eql([{ sign: 'To Elm' }, { sign: 'To Elm' }]);
    });
  });

  it('may make nested embeddables, whose fields are then filled', () => {
    class Spot {
      side = 'north';
    }
    class Berth {
      spot = Object.assign(new Spot(), { side: 'south' });
    }
    class Yacht {
      berth = new Berth();
    }
    const entities = [
      mapped(Spot, { quay: text, side: text }, { embeddable: true }),
      mapped(Berth, { spot: { kind: 'embedded', entity: () => Spot } }, { embeddable: true }),
      mapped(Yacht, { id, berth: { kind: 'embedded', entity: () => Berth } }),
    ];
    return withSchema(entities, async () => {
      for (const { berth } of [await Factory.create(Yacht), await Factory.insert(Yacht)]) {
        expect(berth.spot).to.be.instanceOf(Spot).and.include({ side: 'south' });
        expect(berth.spot.quay).to.be.a('string');
      }
    });
  });

  it('leaves no key in an inserted row for a column that has no value', () => {
    class Lamp {
      set colour(name) {
        this.hue = name.length;
      }
    }
    const optional = { type: 'integer', nullable: true };
    return withSchema([mapped(Lamp, { id, hue: optional, watts: optional })], async () =>
      expect(await Factory.insert(Lamp, { colour: 'red' }))
        .to.include({ hue: 3 })
        .and.not.have.property('watts'),
    );
  });

  it("may have a custom type with the name of one of MikroORM's", () => {
    class TimeType extends Type {
      getColumnType() {
        return 'integer';
      }
    }
    const Shift = entity('Shift', { begins: { type: new TimeType() } });
    return withSchema([Shift], () => fails(Factory.create(Shift), 'MISSING_ATTRIBUTE', 'custom type TimeType'));
  });
});

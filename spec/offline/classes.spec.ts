import { expect } from 'chai';
import { associate } from 'mikro-factory';
import { factory, fails, plain } from '../support/helpers.js';

describe('a class that is not an entity', () => {
  it('gets its constructor arguments by name, and those are not assigned again', () => {
    class Money {
      constructor(currency = String('(EUR, or so)'), /* cents, */ amount) {
        Object.assign(this, { amount: amount * 100, currency });
      }
    }
    class Price extends Money {}
    expect(factory({ amount: 2, currency: 'GBP', note: 'n' }, { class: Price }).build())
      .to.be.instanceOf(Price)
      .and.include({ amount: 200, currency: 'GBP', note: 'n' });
  });

  it('gets one props object, and what it does not read is assigned', () => {
    class Whole {
      status = 'new';
      constructor(props) {
        this.props = props;
        this.storeId = `store-${props.storeId}`;
      }
    }
    class Destructured {
      constructor({ storeId }) {
        this.storeId = `store-${storeId}`;
      }
    }
    const [whole, destructured] = [Whole, Destructured].map(type =>
      factory({ storeId: 1, status: 'old' }, { class: type, transient: { secret: 1 } }).build(),
    );
    expect(whole).to.deep.include({ storeId: 'store-1', status: 'old', props: { storeId: 1, status: 'old' } });
    expect(destructured).to.include({ storeId: 'store-1', status: 'old' });
  });

  it('does not take a lone optional argument for a props object', () => {
    class Label {
      constructor(public text?: string) {}
    }
    expect(factory({ size: 1 }, { class: Label }).build().text).to.equal(undefined);
  });

  describe('with `instantiate`', () => {
    class Secret {
      constructed = true;
      _value;
      static fromProps({ value }) {
        return Object.assign(new this(), { _value: `made ${value}` });
      }
      get value() {
        return this._value;
      }
      set value(text) {
        this._value = `hashed ${text}`;
      }
    }
    const secret = factory({ value: 'x' }, { class: Secret });
    const made = instantiate => ({ ...secret.instantiateWith(instantiate).build() });

    it('can skip the constructor, use a method, skip setters, or do it all itself', async () => {
      expect({ ...secret.build() }).to.eql({ constructed: true, _value: 'hashed x' });
      expect(made({ constructor: false })).to.eql({ _value: 'hashed x' });
      expect(made({ constructor: false, force: true })).to.eql({ _value: 'x' });
      expect(made({ force: ['value'] })).to.eql({ constructed: true, _value: 'x' });
      expect(made({ method: 'fromProps' })).to.eql({ constructed: true, _value: 'made x' });
      expect(made((attributes, f) => ({ ...attributes, by: f.strategy }))).to.eql({ value: 'x', by: 'build' });
      await fails(() => made({ method: 'nope' }), 'INVALID_INPUT', 'no static method');
      await fails(() => made(() => null), 'INVALID_INPUT', 'Return the object');
    });
  });

  it('can be reused throughout a graph', () => {
    class Airline {}
    const airline = factory({}, { class: Airline });
    const shared = airline.build();
    const ticket = plain({ airline, flight: plain({ airline: associate(airline) }) })
      .reuse(shared)
      .build();
    expect(ticket.flight.airline).to.equal(shared).and.equal(ticket.airline);
  });
});

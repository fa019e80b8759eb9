import { expect } from 'chai';
import { define, modify } from 'mikro-factory';
import { plain } from '../support/helpers.js';

describe('modify', () => {
  it('reopens a factory, for its children too', () => {
    const base = define('gadget', { size: 1, colour: 'red' }, { class: Object });
    const child = plain({ colour: 'blue' }, { parent: 'gadget' });
    child.build();
    modify('gadget', { size: 2, colour: 'green' }, { traits: { huge: { size: 9 } } });
    expect([base.build(), child.build('huge')]).to.eql([
      { size: 2, colour: 'green' },
      { size: 9, colour: 'blue' },
    ]);
  });
});

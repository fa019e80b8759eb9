import { expect } from 'chai';
import { Factory, sequence } from 'mikro-factory';
import { fails, plain } from '../support/helpers.js';

describe('a sequence', () => {
  it('is shared with child factories, however it is written', () => {
    const parent = plain(f => ({ inline: sequence(), n: f.n }));
    const fixed = plain({ value: sequence() });
    const children = [plain({}, { parent }), plain({}, { parent: fixed })];
    expect([parent, children[0], parent].map(each => each.build())).to.eql([1, 2, 3].map(n => ({ inline: n, n })));
    expect([fixed, children[1], fixed].map(each => each.build().value)).to.eql([1, 2, 3]);
  });

  it('may be registered, start anywhere and be rewound', async () => {
    Factory.sequence('ticket', n => `T${n}`, { start: 100 });
    expect([Factory.next('ticket'), plain(f => ({ a: f.next('ticket'), b: sequence('ticket') })).build()]).to.eql([
      'T100',
      { a: 'T101', b: 'T102' },
    ]);
    Factory.rewindSequences();
    expect(Factory.next('ticket')).to.equal('T100');
    await fails(() => plain({ a: sequence('tickte') }).build(), 'UNKNOWN_SEQUENCE', '> a', 'Did you mean "ticket"?');
  });
});

import { expect } from 'chai';
import { Factory, sequence } from 'mikro-factory';
import { fails } from '../support/helpers.js';

describe('registered sequences', () => {
  sequence('left', Number, { start: 10 });
  sequence('right', Number);
  const draw = () => [Factory.next('left'), Factory.next('right')];
  beforeEach(Factory.rewindSequences);

  it('are rewound by name, and not at all if one name is unknown', async () => {
    draw();
    Factory.rewindSequences('left');
    expect(draw()).to.eql([10, 2]);
    await fails(() => Factory.rewindSequences('left', 'rigth'), 'UNKNOWN_SEQUENCE', 'Did you mean "right"?');
    expect(draw()).to.eql([11, 3]);
  });

  it('are all rewound by a callback, whatever it is passed', () => {
    draw();
    ['anything'].forEach(Factory.rewindSequences);
    expect(draw()).to.eql([10, 1]);
  });

  it('count on from the number that they are set to, until they are rewound', async () => {
    Factory.setSequence('left', 500);
    expect([draw(), draw()]).to.eql([
      [500, 1],
      [501, 2],
    ]);
    Factory.rewindSequences();
    expect(draw()).to.eql([10, 1]);
    await fails(() => Factory.setSequence('left', 1.5), 'INVALID_INPUT', 'whole number');
    await fails(() => Factory.setSequence('lfet', 1), 'UNKNOWN_SEQUENCE');
  });
});

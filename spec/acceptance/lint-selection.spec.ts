import { expect } from 'chai';
import { Factory } from 'mikro-factory';
import { Tag } from '../app/entities.js';
import { rowCounts } from '../support/database.js';
import { fails, plain } from '../support/helpers.js';

describe('lint with a list of factories', () => {
  it('tries only those, given by name, class or builder', async () => {
    const brittle = plain({}, { traits: { broken: { a: self => self.a } } });
    await Factory.lint({ factories: ['author', Tag, brittle] });
    expect(await rowCounts(Factory.orm)).to.eql({});
    await fails(Factory.lint({ factories: [brittle], traits: true }), 'LINT_FAILED', '1 of 2', '+ broken');
    await fails(Factory.lint({ factories: ['tag', brittle.trait('broken')] }), 'LINT_FAILED', '1 of 2');
  });

  it('refuses an unknown name', async () => {
    await fails(Factory.lint({ factories: ['usre'] }), 'UNKNOWN_FACTORY', 'Did you mean "user"?');
  });
});

import { expect } from 'chai';
import { define, Factory, trait } from 'mikro-factory';
import { plain } from '../support/helpers.js';

describe('precedence', () => {
  const from = (source, keys) => Object.fromEntries([...keys].map(key => [key, source]));
  define('heir', from('child', 'defg'), {
    parent: 'ancestor',
    use: 'own',
    traits: { own: from('child trait', 'cdefg'), left: from('left', 'efg'), right: from('right', 'fg') },
  });
  define('ancestor', () => from('parent', 'bcdefg'), {
    class: Object,
    use: ['base'],
    traits: { base: from('parent trait', 'abcdefg') },
  });

  it('goes from the default traits of the parent, which may be defined later, to the overrides', () => {
    expect(Object.values(Factory.build('heir', 'left', 'right', { g: null, f: undefined }))).to.eql([
      'parent trait',
      'parent',
      'child trait',
      'child',
      'left',
      'right',
      null,
    ]);
    expect(Factory.of('heir').fill({ g: 'fill' }).trait('right').build().g).to.equal('fill');
  });

  it('runs hooks by priority, then parent, child, traits and builder, and each once', () => {
    const ran = [];
    const note = name => () => ran.push(name);
    const twice = note('twice');
    const parent = plain({}, { afterBuild: [note('parent'), twice] });
    const child = plain(
      {},
      {
        parent,
        afterBuild: [note('child'), { run: note('last'), priority: -1 }],
        traits: { t: trait({}, { afterBuild: [note('trait'), twice] }) },
      },
    );
    child.afterBuild(note('builder')).afterBuild(note('first'), 5).build('t', 't');
    expect(ran).to.eql(['first', 'parent', 'twice', 'child', 'trait', 'builder', 'last']);
  });
});

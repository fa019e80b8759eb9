import { expect } from 'chai';
import { Factory } from 'mikro-factory';
import * as decorators from 'mikro-factory/decorators';
import { COMPILERS } from '../support/compilers.js';
import { fails, plain } from '../support/helpers.js';

/** The kinds of member that hold a value, which is given as source text. */
const HOLDERS = {
  field: (key, value) => `${key} = ${value};`,
  getter: (key, value) => `get ${key}() { return ${value}; }`,
  'auto-accessor': (key, value) => `accessor ${key} = ${value};`,
};
/** The kinds of member that can be called. */
const CALLABLES = {
  method: (key, parameters, body) => `${key}(${parameters}) { ${body} }`,
  ...Object.fromEntries(
    Object.entries(HOLDERS).map(([kind, member]) => [
      kind,
      (key, parameters, body) => member(key, `(${parameters}) => { ${body} }`),
    ]),
  ),
};
/** The kinds of member whose value a decorator can replace. */
const REPLACEABLE = { ...HOLDERS, 'field without a value': key => `${key}: unknown;`, method: key => `${key}() {}` };

const NAMES = Object.keys(decorators).filter(name => /^[A-Z]/.test(name));
let made = 0;

function checkDecorators(compiler, { legacy, defineFields }) {
  const compile = source => COMPILERS[compiler](source, { legacy, defineFields });
  const lacksAccessors = legacy && ['swc', 'Babel'].includes(compiler);
  const kindsOf = members => Object.entries(members).filter(([kind]) => kind !== 'auto-accessor' || !lacksAccessors);

  /** Runs `source`, and returns its class `Made`. */
  function run(source) {
    const scope = { decorators, name: `compiled_${++made}`, label: plain({ text: 'x' }), persist: () => {} };
    return new Function(
      ...Object.keys(scope),
      `'use strict'; const { ${NAMES} } = decorators; ${compile(source)}; return Made;`,
    )(...Object.values(scope));
  }
  const classWith = members => run(`@Define(name, { class: Object, persist }) class Made { ${members} }`);

  it('give attributes to each kind of member', () => {
    for (const [kind, member] of kindsOf(REPLACEABLE)) {
      const Made = classWith(`
        @Fake(faker => faker.helpers.arrayElement(['Title'])) ${member('title', 0)}
        @Sequence(n => n * 10) ${member('position', 0)}
        @Lazy(self => self.title.toLowerCase()) ${member('slug', 0)}
        @Associate(label) ${member('one', 0)}
        @Many(1, label) ${member('all', 0)}`);
      expect(Factory.build(Made), kind).to.eql({
        title: 'Title',
        position: 10,
        slug: 'title',
        one: { text: 'x' },
        all: [{ text: 'x' }],
      });
    }
  });

  it('take transients and traits from each kind of member that holds a value', () => {
    for (const [kind, member] of kindsOf(HOLDERS)) {
      const Made = classWith(`
        @Transient() ${member('size', 2)}
        @Lazy(self => self.size * 2) double: number;
        @Trait() @Trait('huge') ${member('large', '{ size: 5 }')}`);
      expect([Factory.build(Made), Factory.build(Made, 'large'), Factory.build(Made, 'huge')], kind).to.eql([
        { double: 4 },
        { double: 10 },
        { double: 10 },
      ]);
    }
  });

  it('take traits and hooks from each kind of member that can be called', async () => {
    for (const [kind, member] of kindsOf(CALLABLES)) {
      const logging = key => member(key, 'made', `made.log.push('${key}');`);
      const Made = classWith(`
        colour = 'white';
        @Trait() ${member('pale', '', "return { colour: 'off-' + this.colour };")}
        @BeforeInstantiate() ${member('start', 'attributes', 'return { ...attributes, log: [] };')}
        @AfterBuild() ${logging('built')}
        @AfterBuild({ priority: 1 }) ${logging('first')}
        @BeforeCreate() ${logging('before')}
        @AfterCreate() @AfterStub() ${logging('after')}`);
      expect([await Factory.create(Made, 'pale'), Factory.stub(Made).log], kind).to.eql([
        { colour: 'off-white', log: ['first', 'built', 'before', 'after'] },
        ['after'],
      ]);
    }
  });

  it('pass on what a base class has, once', () => {
    const Made = run(`
      class Counted { @Sequence() position: number; }
      @Define(name + '_parent', { class: Object }) class Parent extends Counted {
        log = [];
        @Lazy(() => 'parent') kind: string;
        @AfterBuild() built(made) { made.log.push('parent'); }
      }
      @Define(name) class Made extends Parent {
        kind = 'child';
        @AfterBuild() builtToo(made) { made.log.push('child'); }
      }`);
    expect(Factory.build(Made)).to.eql({ position: 1, kind: 'child', log: ['parent', 'child'] });
  });

  it('take nothing from a decorated class that a field makes', () => {
    const Made = run(`
      class Other { size = 1; @Sequence() position: number; @Trait() large() { return {}; } }
      @Define(name, { class: Object }) class Made { size = new Other().size; }`);
    expect(Factory.build(Made)).to.eql({ size: 1 });
  });

  it('refuse a class, and a member that is static, private or named by a symbol', async () => {
    const members = ['static size = 1;', 'static large() {}'];
    // Babel refuses a legacy decorator on a computed name, and the compilers refuse one on a private member.
    if (!legacy || compiler !== 'Babel') members.push('public [Symbol.iterator]() {}');
    if (!legacy) members.push('#size = 1;');
    for (const member of members)
      await fails(() => classWith(`@Sequence() ${member}`), 'INVALID_INPUT', 'public field');
    await fails(() => run('@Trait() class Made {}'), 'INVALID_INPUT', 'public field');
  });

  it('refuse a hook on a member that cannot be called', async () => {
    for (const member of ['built = 1;', 'built: unknown;', 'set built(value) {}'])
      await fails(() => classWith(`@AfterBuild() ${member}`), 'INVALID_INPUT', '`afterBuild` must be a function');
  });
}

for (const compiler of Object.keys(COMPILERS)) {
  for (const legacy of [true, false]) {
    for (const defineFields of [true, false]) {
      const fields = defineFields ? 'defined' : 'assigned';
      describe(`${legacy ? 'legacy' : 'standard'} decorators under ${compiler}, with ${fields} fields,`, () =>
        checkDecorators(compiler, { legacy, defineFields }));
    }
  }
}

import { expect } from 'chai';
import { associate, define, Factory, sequence } from 'mikro-factory';
import { fails, plain } from '../support/helpers.js';

describe('bad input', () => {
  afterEach(() => Factory.teardown());

  it('names both places of a name that is defined twice', async () => {
    define('twin', {}, { class: Object });
    await fails(
      () => define('other', {}, { class: Object, aliases: 'twin' }),
      'DUPLICATE_DEFINITION',
      /bad-input.spec.ts:\d+ and at spec\/offline\/bad-input.spec.ts:\d+/,
    );
    await fails(() => Factory.build('other'), 'UNKNOWN_FACTORY');
    await fails(() => Factory.build('twni'), 'UNKNOWN_FACTORY', 'Did you mean "twin"?');
  });

  it('is refused with the cause', async () => {
    const thing = plain({});
    const cases = [
      [() => define('', {}), 'non-empty string'],
      [() => define('x', 5), 'object or a function'],
      [() => define('x', {}, { trait: {} }), 'Did you mean "traits"?'],
      [() => define('x', {}, { class: undefined }), 'import'],
      [() => define('x', {}, { afterBuild: 'no' }), 'must be a function'],
      [() => plain(() => undefined).build(), 'returned undefined'],
      [() => thing.beforeInstantiate(() => {}).build(), 'Return the attributes'],
      [() => Factory.build(thing, 3), '`List`'],
      [() => Factory.build(undefined), 'is not a factory'],
      [() => Factory.buildList(thing, -1), 'not a count'],
      [() => Factory.createList(thing, 1.5), 'not a count'],
      [() => thing.range(3, 1), 'not a count'],
      [() => thing.each(3), 'iterable'],
      [() => thing.reuse(Promise.resolve()), 'awaited'],
      [() => Factory.using({}), 'EntityManager'],
      [() => plain(() => ({ email: `user${sequence()}` })).build(), 'a part of a string'],
    ];
    for (const [work, cause] of cases) await fails(work, 'INVALID_INPUT', cause);
  });

  it('that requires itself without end is a CYCLE with the path', async () => {
    define('hen', { egg: associate() }, { class: Object });
    define('egg', f => ({ hen: f.associate() }), { class: Object });
    await fails(() => Factory.build('hen'), 'CYCLE', 'hen > egg > hen');
    const caller = plain({ again: () => caller.build() });
    await fails(() => caller.build(), 'CYCLE');
    define('ouroboros', {}, { parent: 'ouroboros' });
    await fails(() => Factory.build('ouroboros'), 'CYCLE', 'its own ancestor');
  });

  it('that is past a limit is refused at once, until the limit is raised', async () => {
    let made = 0;
    const leaf = plain({ n: () => made++ });
    await fails(() => leaf.times(1_000_001).build(), 'LIMIT_EXCEEDED', 'limits: { objects }');
    await fails(
      () =>
        plain({ leaves: leaf.times(100) })
          .times(100_000)
          .build(),
      'LIMIT_EXCEEDED',
    );
    expect(made).to.equal(200);

    const chain = plain(
      { next: self => (self.left > 0 ? chain.fill({ left: self.left - 1 }) : null) },
      { transient: { left: 150 } },
    );
    await fails(() => chain.build(), 'LIMIT_EXCEEDED', '100 levels');
    await Factory.setup({ factories: false, limits: { depth: 200, objects: 500 } });
    expect(chain.build().next).to.be.an('object');
    await fails(
      () =>
        leaf.each(
          (function* () {
            for (;;) yield {};
          })(),
        ),
      'LIMIT_EXCEEDED',
    );
  });
});

import { expect } from 'chai';
import { succeeds } from '../../support/project.js';
import { NotesProject } from '../../support/notes-project.js';

// In a process of its own, since lint tries every factory that any spec has defined.
describe('Factory.lint', () => {
  it('rolls back what it tries, removes what `persist` saved, and keeps the causes', async () => {
    const project = new NotesProject({
      'a.test.js': `import assert from 'node:assert';
        import { define, Factory } from 'mikro-factory';
        import { useFactories } from 'mikro-factory/mocha';
        useFactories({ isolation: 'none' });
        it('lints', async () => {
          const remote = new Set();
          define('remote', {}, { class: Object, persist: item => remote.add(item), remove: item => remote.delete(item) });
          define('fragile', {}, { parent: 'note', traits: { empty: { text: null }, needs: (f, text) => ({ text: text.trim() }) } });
          await Factory.lint();
          await Factory.lint({ traits: true, strategy: 'build' });
          await assert.rejects(Factory.lint({ traits: true }), ({ code, cause }) => code === 'LINT_FAILED' && cause.errors.map(e => e.code).join() === 'MISSING_ATTRIBUTE');
          assert.equal(remote.size, 0);
        });`,
    });
    expect(await succeeds(project.mocha(['a.test.js']))).to.include('1 passing');
    expect(await project.texts()).to.eql([]);
  });
});

import { expect } from 'chai';
import { mikroFactory } from 'mikro-factory/vitest-plugin';
import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { database } from '../support/database.js';
import { NotesProject } from '../support/notes-project.js';
import { binOf, succeeds } from '../support/project.js';

const configWith = test => `import { mikroFactory } from 'mikro-factory/vitest-plugin';
  export default { plugins: [mikroFactory({ services: { from: 'plugin' } })], test: ${JSON.stringify(test)} };`;

const specWith = (call = '', from = 'plugin') => `
  import { Factory } from 'mikro-factory';
  import { useFactories } from 'mikro-factory/vitest';
  import { expect, it } from 'vitest';
  ${call}
  it.each([1, 2])('starts clean', async n => {
    await expect(await Factory.create('note')).toBePersisted();
    expect(await Factory.em.count('Note')).toBe(1);
    expect(Factory.build('service').from).toBe('${from}');
    expect(process.env.FAIL).not.toBe(String(n));
  });`;

const SERVICE = {
  'factories/service.js': `import { define } from 'mikro-factory';
    define('service', f => ({ from: f.services.from }), { class: Object });`,
};

const vitest = (project, args, env = {}) => project.node([binOf('vitest', 'vitest.mjs'), ...args], env);

if (database === 'sqlite')
  describe('the Vitest plugin', function () {
    this.timeout(120_000);

    it('refuses options that cannot reach the workers', () => {
      for (const options of [{ onReset() {} }, { keep: [class {}] }, { services: { at: new Date() } }])
        expect(() => mikroFactory(options)).to.throw(/Move `\w+` to .* mikro-factory\.config/);
      expect(() => mikroFactory({ sede: 1 })).to.throw('seed');
    });

    it('has one seed and one profile for all projects, beside specs that call `useFactories`', async () => {
      const projects = [
        { extends: true, test: { name: 'shared', include: ['*.test.js'], isolate: false, pool: 'threads' } },
        { extends: true, test: { name: 'vm', include: ['a.test.js'], pool: 'vmForks' } },
      ];
      const project = new NotesProject({
        ...SERVICE,
        'vitest.config.js': configWith({ projects, maxWorkers: 1 }),
        'a.test.js': specWith(),
        'b.test.js': specWith('useFactories();'),
        'c.test.js': specWith("useFactories({ services: { from: 'spec' } });", 'spec'),
      });
      const { output } = await vitest(project, ['run'], { FAIL: '2', FACTORY_PROFILE: '1' });
      expect(output).to.include('4 failed | 4 passed');
      expect(output.match(/FACTORY_SEED=\d+/g), output).to.have.lengthOf(1);
      expect(output.match(/mikro-factory profile/g)).to.have.lengthOf(1);
      expect(output).to.match(/^note +8 /m);
    });

    it('relates the specs to what the factories and configs import, and to nothing else', async () => {
      const project = new NotesProject({
        ...SERVICE,
        'vitest.config.cts': configWith({}),
        'a.test.js': specWith(),
        'other.js': '',
      });
      expect(await succeeds(vitest(project, ['related', '--run', 'note.js']))).to.include('2 passed');
      expect(await succeeds(vitest(project, ['related', '--run', 'other.js']))).to.include('No test files found');
      expect(existsSync(project.path('factories/factories.d.ts'))).to.equal(false);
    });

    it("uses the config of a workspace's package, caches compiled code, and refreshes its types when they are older", async () => {
      const project = new NotesProject({
        'vitest.config.js': "export default { test: { projects: ['api'] } };",
        'api/factories/factories.d.ts': '',
      });
      const api = new NotesProject({ ...SERVICE, 'vitest.config.js': configWith({}), 'a.test.js': specWith() });
      project.copy(api.directory, 'api');
      project.write({ 'factories/note.js': "throw new Error('not of this project');" });
      project.write({ 'api/factories/service.js': SERVICE['factories/service.js'] });
      const types = () => readFileSync(project.path('api/factories/factories.d.ts'), 'utf8');

      const temporary = { NODE_COMPILE_CACHE: undefined, TMPDIR: project.directory, TEMP: project.directory };
      await succeeds(vitest(project, ['run'], { CI: 'true', ...temporary }));
      if (!process.env.NODE_V8_COVERAGE)
        expect(readdirSync(project.path('node-compile-cache'), { recursive: true })).to.have.lengthOf.above(100);
      expect(types()).to.equal('');
      await succeeds(vitest(project, ['run'], { CI: '' }));
      expect(types()).to.include('service: {');
      project.write({ 'api/factories/service.js': `${SERVICE['factories/service.js']}\n// No type changes.` });
      expect(await succeeds(vitest(project, ['run'], { CI: '' }))).not.to.include('refreshed');
    });
  });

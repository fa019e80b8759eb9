import { expect } from 'chai';
import { database } from '../support/database.js';
import { NotesProject } from '../support/notes-project.js';

if (database === 'sqlite')
  describe('a failed test', () => {
    it('is told if its transactions took turns', async () => {
      const project = new NotesProject({
        'a.test.js': `import { Factory } from 'mikro-factory';
          import { useFactories } from 'mikro-factory/mocha';
          useFactories();
          const read = () => Factory.em.fork().transactional(em => em.execute('select 1'));
          const fail = () => Promise.reject(new Error('own error'));
          it('races', () => Promise.all([read(), read()]).then(fail));
          it('does not race', () => read().then(read).then(fail));`,
      });
      const { output } = await project.mocha(['a.test.js']);
      expect(output).to.match(/took turns.*FACTORY_ISOLATION=delete[^]*2\) does not race/);
      expect(output.match(/took turns/g)).to.have.lengthOf(1);
    });
  });

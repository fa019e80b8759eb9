import { isInMemory, mayReset } from '../orm/isolation/guard.js';
import { prepareSchema } from '../orm/isolation/schema.js';
import { state } from '../state.js';
import { lintAndCount } from '../testing/lint.js';
import { inProject, type CommonOptions } from './session.js';

export function lint({ config, ...options }: CommonOptions & { traits?: boolean; strategy?: string }): Promise<void> {
  return inProject({ config }, async orms => {
    const { allowReset, isolation } = state.options;
    // Migrating would drop the tables first, which is more than a check should do to a database that lasts.
    const preparable = orms.filter(({ em }) => isInMemory(em) || (mayReset(em, allowReset) && isolation !== 'migrate'));
    for (const orm of preparable) await prepareSchema(orm, isolation === 'migrate' ? 'migrate' : 'schema');
    console.log(`${await lintAndCount(options)} ${options.traits ? 'factories and traits' : 'factories'} passed.`);
  });
}

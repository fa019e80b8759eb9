import { isInMemory, mayReset } from '../orm/databases/guard.js';
import { prepareSchema } from '../orm/databases/schema.js';
import { state } from '../state.js';
import { lintAndCount } from '../testing/lint.js';
import { inProject, type CommonOptions } from './session.js';

export function lint({ config, ...options }: CommonOptions & { traits?: boolean; strategy?: string }): Promise<void> {
  return inProject({ config }, async orms => {
    const { allowReset, isolation } = state.options;
    // Migrating would drop the tables first, which is more than a check should do to a database that lasts.
    for (const orm of orms)
      if (isInMemory(orm.em) || (isolation !== 'migrate' && (await mayReset(orm.em, allowReset))))
        await prepareSchema(orm, isolation === 'migrate' ? 'migrate' : 'schema');
    console.log(`${await lintAndCount(options)} ${options.traits ? 'factories and traits' : 'factories'} passed.`);
  });
}

import type { MikroORM } from '../orm/base/core.js';
import { mayReset, openProtected, whilePreparing } from '../database/location/guard.js';
import { provideDatabase } from '../database/workers/provision.js';
import { migrateIfEmpty } from '../database/schema/schema.js';
import { noteSharing } from '../database/location/sharing.js';
import { state } from '../state.js';
import { lintAndCount } from '../testing/lint.js';
import { inProject, type CommonOptions } from './session.js';

export function lint(
  names: string[],
  { config, ...options }: CommonOptions & { traits?: boolean; strategy?: string },
): Promise<void> {
  return inProject({ config }, async orms => {
    const { allowReset, isolation, schema = 'auto' } = state.options;
    const forTests: MikroORM[] = [];
    for (const orm of orms) {
      if (await whilePreparing(orm.em, () => mayReset(orm.em, allowReset))) forTests.push(orm);
      else await openProtected(orm.em);
    }
    await noteSharing(forTests);
    // A run would drop the tables before it migrates, which is more than a check should do.
    for (const orm of forTests)
      await whilePreparing(orm.em, async () => {
        if (isolation === 'migrate') return migrateIfEmpty(orm);
        const owner = { suffix: undefined, worker: undefined };
        await (await provideDatabase(orm, { by: schema, owner, started: true, resets: false })).release();
      });
    const count = await lintAndCount({ ...options, factories: names.length > 0 ? names : undefined });
    console.log(`${count} ${count === 1 ? 'factory' : options.traits ? 'factories and traits' : 'factories'} passed.`);
  });
}

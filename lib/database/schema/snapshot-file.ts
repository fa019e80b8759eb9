import type { EntityManager } from '../../orm/base/core.js';

/** A migrator that has run migrations would overwrite the project's snapshot file with the test database's schema. */
export async function withoutSnapshotFile(em: EntityManager, migrate: () => Promise<unknown>): Promise<void> {
  const options = em.config.get('migrations');
  const { snapshot } = options;
  options.snapshot = false;
  await migrate().finally(() => (options.snapshot = snapshot));
}

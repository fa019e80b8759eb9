import { noticeOncePerRun } from '../../support/notices.js';
import type { MikroORM } from '../../orm/base/core.js';
import { hasMigrations } from './migration-files.js';

/** Says that a schema is built from the entities although there are migrations. */
export function noteUnusedMigrations(orm: MikroORM): void {
  if (hasMigrations(orm))
    noticeOncePerRun(
      "The test database is built from the entities, not by your migrations. Set `schema: 'migrations'` to use them, or `schema: 'entities'` to hide this line.",
    );
}

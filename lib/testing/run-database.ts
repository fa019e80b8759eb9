import type { Cleanup } from '../orm/cleanup.js';
import type { MikroORM } from '../orm/core.js';
import { provideDatabase } from '../orm/databases/provision.js';
import type { Project } from './project.js';

export function prepareDatabase(
  orm: MikroORM,
  { options, databaseSuffix, started }: Project,
  worker: string | undefined,
): Promise<Cleanup> {
  const suffix = [databaseSuffix, worker && `w${worker}`].filter(Boolean).join('_');
  return provideDatabase(orm, options.isolation === 'migrate' ? 'migrate' : 'schema', suffix, started);
}

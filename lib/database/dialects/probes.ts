import type { Query } from '../../sql/query.js';

export async function succeeds(work: Promise<unknown>): Promise<boolean> {
  return (await Promise.allSettled([work]))[0].status === 'fulfilled';
}

export function acceptsSavepoint(query: Query): Promise<boolean> {
  return succeeds(query('savepoint mikro_factory_probe').then(() => query('release savepoint mikro_factory_probe')));
}

import type { MikroORM } from '../../orm/base/core.js';
import { copiesOf, dropIdle } from './claims.js';
import { configuredName, openHost } from './hosts.js';

/** Drops the copies and templates of the ORM's database that nobody uses. It never connects to that database itself. */
export async function dropKeptDatabases(orm: MikroORM): Promise<{ dropped: string[]; inUse: string[] }> {
  const source = configuredName(orm);
  const host = source ? await openHost(orm) : undefined;
  if (!host) return { dropped: [], inUse: [] };
  try {
    const copies = (await copiesOf(host, source)).sort();
    const dropped = await dropIdle(host, copies);
    return { dropped, inUse: copies.filter(name => !dropped.includes(name)) };
  } finally {
    await host.close();
  }
}

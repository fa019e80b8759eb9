import type { Query } from '../../../sql/query.js';
import type { LocationDialect } from '../../location/dialect.js';
import type { Identity } from '../../location/location.js';

const IDENTITY = `select concat_ws(' ', @@hostname, @@port) as server, coalesce(database(), '') as name, current_user() as user`;
const IS_ON = `select 1 from dual where if(@@lower_case_table_names, lower(database()) = lower(?), cast(database() as binary) = ?)`;

const identify = async (run: Query): Promise<Identity> => (await run(IDENTITY))[0] as unknown as Identity;

/** MySQL 8 also caches the statistics of tables, `auto_increment` among them. MariaDB skips the comment. */
export const liftTimeouts = (run: Query): Promise<unknown> =>
  run('set wait_timeout = 2147483, autocommit = 1 /*!80003 , information_schema_stats_expiry = 0 */');

export const location: LocationDialect = {
  locate: async run => [{ name: (await identify(run)).name || undefined }],
  identify,
  isOn: async (run, dbName) => (await run(IS_ON, [dbName, dbName])).length > 0,
  clientCommand({ name, url }, needsPassword) {
    if (!URL.canParse(url)) return [url];
    const { hostname, port, username } = new URL(url);
    const login = ['-u', decodeURIComponent(username), ...(needsPassword ? ['-p'] : [])];
    return ['mysql', '-h', hostname, '-P', port || '3306', ...login, name];
  },
  server: { managementName: () => 'information_schema', liftTimeouts },
};

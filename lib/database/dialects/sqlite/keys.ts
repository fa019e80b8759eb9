import { identifier } from '../../../sql/quoting.js';
import type { KeysDialect } from '../../keys/dialect.js';

export const keys: KeysDialect = {
  commits: false,
  hasSequences: false,
  read: () => Promise.resolve({}),
  async rewind(query) {
    // The next key is above both the counter and the highest stored key.
    for (const { schema } of await query("select schema from pragma_table_list where name = 'sqlite_sequence'"))
      await query(`update ${identifier('sqlite', String(schema))}.sqlite_sequence set seq = 0 where seq <> 0`);
  },
};

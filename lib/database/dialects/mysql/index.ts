import type { Dialect } from '../dialect.js';
import { catalog } from './catalog.js';
import { keys } from './keys.js';
import { location } from './location.js';
import { reset } from './reset.js';
import { rollback } from './rollback.js';
import { schema } from './schema.js';
import { workers } from './workers.js';

export const mysql: Dialect = {
  name: 'mysql',
  inProcess: false,
  schemasAreDatabases: true,
  features: {
    storesDocuments: false,
    defersForeignKeys: false,
    abortsOnError: false,
    insertsPlainly: false,
    comparesWithoutCase: true,
    likeIgnoresCase: true,
    lengthInBytes: true,
    sequences: undefined,
  },
  location,
  schema,
  workers,
  catalog,
  rollback,
  reset,
  keys,
};

import type { Dialect } from '../dialect.js';
import { catalog } from './catalog.js';
import { keys } from './keys.js';
import { location } from './location.js';
import { reset } from './reset.js';
import { rollback } from './rollback.js';
import { schema } from './schema.js';
import { workers } from './workers.js';

export const sqlite: Dialect = {
  name: 'sqlite',
  inProcess: true,
  schemasAreDatabases: false,
  features: {
    storesDocuments: false,
    defersForeignKeys: true,
    abortsOnError: false,
    insertsPlainly: true,
    comparesWithoutCase: false,
    likeIgnoresCase: true,
    lengthInBytes: false,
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

import type { Dialect } from '../dialect.js';
import { catalog } from './catalog.js';
import { keys, sequences } from './keys.js';
import { location, pgliteLocation } from './location.js';
import { reset } from './reset.js';
import { rollback } from './rollback.js';
import { schema } from './schema.js';
import { workers, pgliteWorkers } from './workers.js';

export const postgresql: Dialect = {
  name: 'postgresql',
  inProcess: false,
  schemasAreDatabases: false,
  features: {
    storesDocuments: false,
    defersForeignKeys: true,
    abortsOnError: true,
    insertsPlainly: true,
    comparesWithoutCase: false,
    likeIgnoresCase: false,
    lengthInBytes: false,
    sequences,
  },
  location,
  schema,
  workers,
  catalog,
  rollback,
  reset,
  keys,
};

/** PGlite is PostgreSQL inside this process. */
export const pglite: Dialect = { ...postgresql, inProcess: true, location: pgliteLocation, workers: pgliteWorkers };

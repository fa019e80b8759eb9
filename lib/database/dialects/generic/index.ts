import type { Dialect } from '../dialect.js';
import { location, mongoLocation } from './location.js';
import { schema, mongoSchema } from './schema.js';
import { workers, mongoWorkers } from './workers.js';

/** Any other SQL database, which is reached through MikroORM alone. */
export const generic: Dialect = {
  name: 'other',
  inProcess: false,
  features: {
    storesDocuments: false,
    defersForeignKeys: true,
    abortsOnError: false,
    insertsPlainly: false,
    comparesWithoutCase: false,
    likeIgnoresCase: true,
    lengthInBytes: false,
    sequences: undefined,
  },
  location,
  schema,
  workers,
  catalog: undefined,
  rollback: undefined,
  reset: undefined,
  keys: undefined,
};

export const mongo: Dialect = {
  ...generic,
  name: 'mongo',
  features: { ...generic.features, storesDocuments: true },
  location: mongoLocation,
  schema: mongoSchema,
  workers: mongoWorkers,
};

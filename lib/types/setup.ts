import type { Faker } from '@faker-js/faker';
import type { EntityManager, MikroORM } from '@mikro-orm/core';
import type { BehaviourOptions } from './definitions.js';
import type { Story } from './testing.js';
import type { Services } from './context.js';
import type { ClassOf, SchemaOf } from './names.js';
import type { Untyped } from './values.js';

/** What happens to the database between tests. */
export type Isolation = 'transaction' | 'delete' | 'schema' | 'migrate' | 'none';

/** Where the schema of a test database comes from. */
export type SchemaSource = 'auto' | 'migrations' | 'entities' | 'existing';

/** Where another process finds a database. */
export interface DatabaseAddress {
  /** Its name on the server, or the absolute path of a SQLite file. */
  readonly name: string;
  /** Its URL, with the credentials and the query parameters of the config. A SQLite file has a `file:` URL. */
  readonly url: string;
}

/** A MikroORM instance of any driver. */
export type Orm = Pick<MikroORM, 'close' | 'getMetadata'> & { readonly em: object };

/** The most that one call may ask for. */
export interface Limits {
  /** Levels of nesting, in a graph or in JSON. Default: 100. */
  depth: number;
  /** Objects held by one call. Default: 1,000,000. */
  objects: number;
  /** Bytes of JSON. Default: 64 MB. */
  jsonBytes: number;
}

/** Gives autofill a value for a column, in the type of its property. */
export type ValueGenerator = (column: {
  readonly faker: Faker;
  /** Counts from 1 for each column, for values that must be unique. */
  readonly n: number;
  /** The name of the entity. */
  readonly entity: string;
  /** The name of the property. */
  readonly property: string;
}) => unknown;

/** The options of `Factory.setup`. The hooks, `instantiate`, `persist` and the like are defaults for all factories. */
export interface SetupOptions extends BehaviourOptions<Untyped, Untyped> {
  /** The ORM, or several: an entity's metadata picks one. In a Seeder, its EntityManager. */
  orm?: Orm | readonly Orm[] | EntityManager;
  /** In place of `orm`: entities for `build`, `stub` and `attributesFor`, with no database. */
  entities?: readonly (ClassOf<object> | SchemaOf<object> | string)[];
  /** MikroORM's metadata provider for `entities`. Default: reflect-metadata's, if that is loaded. */
  metadataProvider?: ClassOf<object>;
  /** Files and directories of factories, or `false` for none. Default: `factories/`, also under `spec/`, `test/` and `tests/`. */
  factories?: string | readonly string[] | false;
  /** The instance behind `f.faker`. */
  faker?: Faker;
  /** The locale of `f.faker`, such as `'de'`. Default: `'en'`. */
  locale?: string;
  /** The run's seed. `FACTORY_SEED` wins over it. Default: a random one, or a fixed one with `repeatable`. */
  seed?: number;
  /** Gives each test the same generated keys, sequence values, random data and reference time in every run. Default: `false`. */
  repeatable?: boolean;
  /** Anything that factories should reach as `f.services`. */
  services?: [keyof Services] extends [never] ? object : Services;
  /** Values for the required columns of a custom type, by the name of its class or by column type. A Map also takes the class. */
  generators?: Readonly<Record<string, ValueGenerator>> | ReadonlyMap<ClassOf<object> | string, ValueGenerator>;
  /** The entities whose keys plain columns hold: `{ ownerId: 'User', 'Order.buyerId': 'Customer' }`. `false` says that a column holds none. */
  references?: Readonly<Record<string, ClassOf<object> | SchemaOf<object> | string | false>>;
  /** Pins `optional(...)` to its value or to `null`. */
  optional?: 'random' | 'always' | 'never';
  /** How a runner and `lint` build the test database. With `'migrations'` and `'existing'`, resets keep its first rows. Default: `'auto'`. */
  schema?: SchemaSource;
  /** What happens between tests. Default: `'transaction'` on PostgreSQL, SQLite and MySQL, `'delete'` on MongoDB. `FACTORY_ISOLATION` wins over it. */
  isolation?: Isolation;
  /** Whether a runner shows the rows that a failed test wrote, beside its error. Default: `true`. */
  showRows?: boolean;
  /** What happens to a statement from a test that has ended. Default: `'warn'`, which refuses it only if the test timed out. */
  lateWork?: 'warn' | 'refuse' | 'allow';
  /** Entities whose rows a reset leaves alone. */
  keep?: readonly (ClassOf<object> | SchemaOf<object> | string)[];
  /** Allows emptying a database that does not have `test` as a word of its name. */
  allowReset?: boolean;
  /** Runs before each test, on the clean database and inside the test's isolation. */
  onReset?: (em: EntityManager) => unknown;
  /** Stories to load once per run. */
  globalStories?: readonly (string | Pick<Story<unknown>, 'name'>)[];
  /** Keeps entities from `create` up to date when another EntityManager flushes their rows. */
  autoRefresh?: boolean;
  /** The most that one call may ask for. */
  limits?: Partial<Limits>;
}

/** The options of `useFactories` and of `mikro-factory.config.*`. */
export interface RunnerOptions extends Omit<SetupOptions, 'orm'> {
  /** The ORM, or a function that starts it. Default: one started from the MikroORM config. */
  orm?: Orm | readonly Orm[] | (() => Orm | readonly Orm[] | PromiseLike<Orm | readonly Orm[]>);
  /** Gives this run databases of its own, for CI shards that share a server. Default: `FACTORY_DB_SUFFIX`. */
  databaseSuffix?: string;
  /** With `false`, the run stays on the configured database, and a second worker is refused. Default: `true`. */
  databasePerWorker?: boolean;
  /** Lets each ORM that the application starts on an in-memory database use the run's, as those on a named one do. */
  joinInMemory?: boolean;
}

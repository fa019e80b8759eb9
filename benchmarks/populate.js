// A whole database of believable rows from the schema alone, against drizzle-seed on the same tables and connection.
import assert from 'node:assert/strict';
import { EntitySchema, MikroORM } from '@mikro-orm/core';
import { Factory } from 'mikro-factory';
import { contest, quick } from './harness.js';

/** Each table's share of the rows, and its columns: `Number`, `String`, or the table that it refers to. */
const TABLES = {
  company: [0.01, { name: String, city: String }],
  customer: [0.09, { name: String, email: String, company: 'company' }],
  product: [0.1, { name: String, stock: Number, company: 'company' }],
  purchase: [0.3, { address: String, customer: 'customer' }],
  line: [0.5, { quantity: Number, purchase: 'purchase', product: 'product' }],
};
const mapValues = (object, map) =>
  Object.fromEntries(Object.entries(object).map(([key, value]) => [key, map(value, key)]));
const countsOf = rows => mapValues(TABLES, ([share]) => Math.round(rows * share));

const entities = mapValues(TABLES, ([, columns], name) => {
  const propertyOf = type =>
    typeof type === 'string'
      ? { kind: 'm:1', entity: () => entities[type] }
      : { type: type === Number ? 'integer' : 'string' };
  return new EntitySchema({
    name,
    properties: { id: { type: 'integer', primary: true }, ...mapValues(columns, propertyOf) },
  });
});

async function drizzleOn(orm, isPostgres) {
  const core = await import(isPostgres ? 'drizzle-orm/pg-core' : 'drizzle-orm/sqlite-core');
  const { drizzle } = await import(isPostgres ? 'drizzle-orm/node-postgres' : 'drizzle-orm/better-sqlite3');
  const columnOf = (type, name) =>
    typeof type === 'string'
      ? core.integer(`${name}_id`).references(() => schema[type].id)
      : (type === Number ? core.integer : core.text)(name);
  const schema = mapValues(TABLES, ([, columns], name) =>
    (core.pgTable ?? core.sqliteTable)(name, {
      id: core.integer('id').primaryKey(),
      ...mapValues(columns, (type, key) => columnOf(type, key).notNull()),
    }),
  );
  return { schema, db: drizzle(await orm.em.getConnection().getNativeClient()) };
}

export async function populate(options, database) {
  const orm = await MikroORM.init({ ...options, entities: Object.values(entities) });
  await orm.schema.refresh();
  await Factory.setup({ orm, factories: false, isolation: 'none' });
  const { seed } = await import('drizzle-seed');
  const { db, schema } = await drizzleOn(orm, database === 'PostgreSQL');
  const contenders = {
    'mikro-factory': rows => Factory.populate(countsOf(rows), { bulk: true }),
    'drizzle-seed': rows => seed(db, schema).refine(() => mapValues(countsOf(rows), count => ({ count }))),
  };
  await contest(`populate in bulk, 100,000 rows in 5 tables, ${database}`, quick ? 100 : 100_000, contenders, {
    before: () => orm.schema.clear(),
    async check(_, rows) {
      for (const [name, count] of Object.entries(countsOf(rows)))
        assert.equal(await orm.em.fork().count(entities[name]), count);
    },
  });
  await Factory.teardown();
  await orm.schema.drop();
  await orm.close();
}

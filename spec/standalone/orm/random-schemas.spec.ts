import assert from 'node:assert/strict';
import { expect } from 'chai';
import fc from 'fast-check';
import { Factory } from 'mikro-factory';
import { expectFilled, expectStored } from '../../support/column-values.js';
import { rowCounts, sqlOf } from '../../support/database.js';
import { digest, generators, table, toSchemas } from '../../support/random-schemas.js';
import { withSchema } from '../../support/schemas.js';

function collectionsOf(meta) {
  return meta.relations.filter(({ kind, name }) => ['1:m', 'm:n'].includes(kind) && !name.endsWith('__inverse'));
}

const metaOf = schema => Factory.orm.getMetadata().get(schema.meta.className);
const twoOf = schema =>
  collectionsOf(metaOf(schema))
    .reduce((each, { name }) => each.with(1, name), Factory.of(schema))
    .times(2);
const typeOf = value => (value === undefined || value === null ? 'none' : value.constructor.name);

/** The two strategies may write the rows of a table in different orders, and so count their keys differently. */
const withoutCount = (column, value) => (/(^|_)id$/.test(column) && /^(key )?\d+$/.test(value) ? typeof value : value);

/** Saves each entity under a strategy. Returns all rows of the database, and the types of the returned columns. */
async function outcomeOf(strategy, entities) {
  const { orm } = Factory;
  const outcome = { types: {}, rows: {} };
  for (const schema of entities) {
    const [made] = await twoOf(schema)[strategy]();
    for (const { name, kind, embedded, userDefined } of metaOf(schema).props)
      if (['scalar', 'embedded'].includes(kind) && !embedded && userDefined !== false)
        outcome.types[`${schema.meta.className}.${name}`] = typeOf(made[name]);
  }
  for (const name of Object.keys(await rowCounts(orm))) {
    const rows = await orm.em.getConnection().execute(`select * from ${orm.em.getPlatform().quoteIdentifier(name)}`);
    outcome.rows[name] = rows.map(row => JSON.stringify(row, withoutCount)).sort();
  }
  return outcome;
}

async function expectEveryStrategy(schema, declared) {
  const columns = Object.fromEntries(declared.map((each, c) => [`c${c}`, each]));
  const [meta, builder] = [metaOf(schema), twoOf(schema)];
  const before = await Factory.repository(schema).count();
  const made = { build: builder.build(), stub: builder.stub(), attributesFor: builder.attributesFor() };
  made.create = await builder.create();
  for (const each of made.create) expect(await Factory.isPersisted(each)).to.equal(true);
  const created = (await Factory.repository(schema).count()) - before;
  made.insert = await builder.insert();
  for (const [strategy, objects] of Object.entries(made)) expectFilled(objects, columns, strategy);
  if (meta.properties.seal)
    for (const { word, seal } of [...made.build, ...made.stub, ...made.create, ...made.insert])
      expect([typeof word, seal]).to.eql(['string', digest(word)]);
  for (const strategy of ['create', 'insert']) await expectStored(made[strategy], columns, meta, strategy);
  for (const each of [...made.build, ...made.stub, ...made.create])
    for (const { name } of collectionsOf(meta)) expect(each[name].getItems(), name).to.have.lengthOf(1);
  await Factory.repository(schema).assert.count(before + 2 * created);
}

describe('a random schema', () => {
  it('has every entity made under every strategy with no definition, and the same rows from insert and create', () =>
    fc.assert(
      fc.asyncProperty(fc.array(table, { minLength: 1, maxLength: 4 }), async tables => {
        const onNewDatabase = work => {
          const { entities, others } = toSchemas(tables);
          return withSchema([...entities, ...others], orm => work(entities, orm), { generators });
        };
        let inserted;
        await onNewDatabase(async entities => (inserted = await outcomeOf('insert', entities)));
        await onNewDatabase(async (entities, orm) => {
          assert.deepEqual(inserted, await outcomeOf('create', entities));
          // A subclass comes last, and extends the last table.
          for (const [i, schema] of entities.entries())
            await expectEveryStrategy(schema, (tables[i] ?? tables.at(-1)).columns);
          expect(await sqlOf(orm, () => Factory.em.flush())).to.eql([]);
        });
      }),
      { seed: Number(process.env.PROPERTY_SEED ?? 5), numRuns: Number(process.env.PROPERTY_RUNS ?? 12) },
    ));
});

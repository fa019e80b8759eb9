import { EntitySchema } from '@mikro-orm/core';
import { expect } from 'chai';
import { Factory } from 'mikro-factory';
import { rowCounts, sqlOf, startOrm, stopOrm } from './database.js';

export const id = { type: 'integer', primary: true };

export function entity(name, properties = {}, options = {}) {
  return new EntitySchema({ name, properties: { id, ...properties }, ...options });
}

export const toOne = (target, options = {}) => ({ kind: 'm:1', entity: target, ...options });
export const toMany = (target, mappedBy) => ({ kind: '1:m', entity: target, mappedBy });

/** Runs `work` on a database of these entities, with no definitions and real commits. */
export async function withSchema(entities, work, options = {}, ormOptions = {}) {
  const orm = await startOrm('mappings_test', { entities, ...ormOptions });
  try {
    await Factory.setup({ orm, factories: false, seed: 1, ...options });
    await work(orm);
  } finally {
    await Factory.teardown();
    await stopOrm(orm);
  }
}

/** Tries every strategy on a factory, and checks that `create` and `insert` each add `rows` per object. */
export async function expectEveryStrategy(factory, rows, { insert = true } = {}) {
  const { orm } = Factory;
  const builder = Factory.of(factory);
  expect(await sqlOf(orm, () => [builder.build(), builder.stub(), builder.attributesFor()])).to.eql([]);
  const before = await rowCounts(orm);
  const created = [await builder.create(), ...(await builder.times(2).create())];
  expect(await sqlOf(orm, () => Factory.em.flush()), 'a later flush').to.eql([]);
  if (insert) await builder.times(2).insert();

  const after = await rowCounts(orm);
  const added = Object.entries(after).map(([table, count]) => [
    table,
    (count - (before[table] ?? 0)) / (insert ? 5 : 3),
  ]);
  expect(Object.fromEntries(added.filter(([, count]) => count > 0))).to.eql(rows);
  for (const each of created) expect(await Factory.isPersisted(each)).to.equal(true);
  const payload = await builder.payloadFor();
  expect(JSON.parse(JSON.stringify(payload))).to.eql(payload);
  return created[0];
}

/** The entity as another EntityManager reads it. */
export function stored(made, options = {}) {
  return Factory.orm.em.fork().findOneOrFail(made.constructor, made, { filters: false, ...options });
}

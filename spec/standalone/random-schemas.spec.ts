import { randomUUID } from 'node:crypto';
import { EntitySchema } from '@mikro-orm/core';
import { expect } from 'chai';
import fc from 'fast-check';
import { Factory } from 'mikro-factory';
import { sqlOf } from '../support/database.js';
import { withSchema } from '../support/schemas.js';

const KEYS = {
  serial: () => ({ id: { type: 'integer', primary: true } }),
  big: () => ({ id: { type: 'bigint', primary: true } }),
  uuid: () => ({ id: { type: 'uuid', primary: true } }),
  hooked: () => ({ id: { type: 'uuid', primary: true, onCreate: () => randomUUID() } }),
  composite: () => ({ a: { type: 'string', length: 8, primary: true }, b: { type: 'integer', primary: true } }),
  foreign: target => (target ? { owner: { kind: '1:1', entity: target, owner: true, primary: true } } : KEYS.serial()),
};

const column = fc.oneof(
  fc.record({ type: fc.constant('string'), length: fc.integer({ min: 2, max: 60 }), unique: fc.boolean() }),
  fc.record({
    type: fc.constantFrom('integer', 'smallint', 'bigint', 'float', 'date', 'datetime', 'time', 'uuid'),
    unique: fc.boolean(),
  }),
  fc.record({ type: fc.constantFrom('boolean', 'text', 'json', 'blob', 'array'), nullable: fc.boolean() }),
  fc.record({
    type: fc.constant('decimal'),
    precision: fc.integer({ min: 4, max: 12 }),
    scale: fc.integer({ min: 0, max: 4 }),
    unique: fc.boolean(),
  }),
  fc.record({ enum: fc.constant(true), items: fc.constantFrom(['x', 'y'], [1, 2]) }),
  fc.record({ kind: fc.constant('embedded'), entity: fc.constant(undefined), object: fc.boolean() }),
);
const relation = fc.record({
  kind: fc.constantFrom('m:1', '1:1', 'm:n'),
  target: fc.nat(),
  style: fc.constantFrom('plain', 'ref', 'nullable', 'mapToPk'),
  inverse: fc.boolean(),
});
const table = fc.record({
  key: fc.constantFrom(...Object.keys(KEYS)),
  columns: fc.array(column, { maxLength: 4 }),
  relations: fc.array(relation, { maxLength: 3 }),
  subclass: fc.boolean(),
});

function toSchemas(tables) {
  const schemas = [];
  const Part = new EntitySchema({ name: 'Part', embeddable: true, properties: { size: { type: 'integer' } } });
  const properties = tables.map(({ key, columns }, i) => ({
    ...KEYS[key](i > 0 && (() => schemas[i - 1])),
    ...Object.fromEntries(
      columns.map((each, c) => [`c${c}`, each.kind ? { ...each, entity: () => Part } : { ...each }]),
    ),
  }));
  // MikroORM cannot flush the pivot rows of an entity whose one key stands for several columns.
  const wrapsComposite = i =>
    i > 0 && tables[i].key === 'foreign' && (tables[i - 1].key === 'composite' || wrapsComposite(i - 1));
  tables.forEach(({ relations }, i) => {
    for (const [r, { kind, target, style, inverse }] of i === 0 ? [] : relations.entries()) {
      const t = target % i;
      if (kind === 'm:n' && (wrapsComposite(i) || wrapsComposite(t))) continue;
      const mapToPk = style === 'mapToPk' && kind === 'm:1' && !['composite', 'foreign'].includes(tables[t].key);
      const options = kind === 'm:n' ? {} : { ref: style === 'ref', nullable: style === 'nullable', mapToPk };
      properties[i][`r${r}`] = {
        kind,
        entity: () => schemas[t],
        owner: true,
        ...options,
        ...(inverse && { inversedBy: `back${i}x${r}` }),
      };
      if (inverse)
        properties[t][`back${i}x${r}`] = {
          kind: kind === 'm:1' ? '1:m' : kind,
          entity: () => schemas[i],
          mappedBy: `r${r}`,
        };
    }
  });
  const hasSubclass = i =>
    tables[i].subclass && i === tables.length - 1 && !tables[i].relations.some(each => each.inverse);
  schemas.push(
    ...properties.map(
      (each, i) =>
        new EntitySchema({ name: `T${i}`, properties: each, ...(hasSubclass(i) && { discriminatorColumn: 'sort' }) }),
    ),
  );
  const subclasses = schemas
    .filter((_, i) => hasSubclass(i))
    .map(base => new EntitySchema({ name: 'Sub', extends: base, properties: { extra: { type: 'integer' } } }));
  return { entities: [...schemas, ...subclasses], Part };
}

describe('a random schema', () => {
  it('has every entity made under every strategy, with no definition', () =>
    fc.assert(
      fc.asyncProperty(fc.array(table, { minLength: 1, maxLength: 4 }), tables => {
        const { entities, Part } = toSchemas(tables);
        return withSchema([...entities, Part], async orm => {
          for (const schema of entities) {
            const collections = orm
              .getMetadata()
              .get(schema.meta.className)
              .relations.filter(({ kind, name }) => ['1:m', 'm:n'].includes(kind) && !name.endsWith('__inverse'));
            const builder = collections.reduce((each, { name }) => each.with(1, name), Factory.of(schema)).times(2);
            expect([builder.build(), builder.stub(), builder.attributesFor()].flat()).to.have.lengthOf(6);
            const before = await Factory.repository(schema).count();
            for (const made of await builder.create()) expect(await Factory.isPersisted(made)).to.equal(true);
            const created = (await Factory.repository(schema).count()) - before;
            await builder.insert();
            await Factory.repository(schema).assert.count(before + 2 * created);
          }
          expect(await sqlOf(orm, () => Factory.em.flush())).to.eql([]);
        });
      }),
      { seed: Number(process.env.PROPERTY_SEED ?? 5), numRuns: Number(process.env.PROPERTY_RUNS ?? 25) },
    ));
});

import { createHash, randomUUID } from 'node:crypto';
import { runInThisContext } from 'node:vm';
import { EntitySchema, ref } from '@mikro-orm/core';
import { expect } from 'chai';
import fc from 'fast-check';
import { Factory } from 'mikro-factory';
import { sqlOf } from '../../support/database.js';
import { expectFilled, expectStored } from '../../support/column-values.js';
import { withSchema } from '../../support/schemas.js';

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
  takes: fc.constantFrom('nothing', 'arguments', 'props', 'destructured'),
});

const digest = text => createHash('sha1').update(String(text)).digest('hex');

/** A class whose constructor takes the columns and the required parents, and derives `seal` from `word`. */
function classOf(name, takes, properties) {
  const keys = Object.entries(properties)
    .filter(
      ([key, { kind, nullable, mapToPk }]) => /^(c\d|r\d|word)/.test(key) && kind !== 'm:n' && !nullable && !mapToPk,
    )
    .map(([key]) => key);
  const parameters = { arguments: keys.join(), props: 'props', destructured: `{ ${keys.join()} }` }[takes];
  const read = key => (takes === 'props' ? `props.${key}` : key);
  const body = keys.map(key => `this.${key} = ${properties[key].ref ? `ref(${read(key)})` : read(key)};`).join('\n');
  const source = `(class ${name} { constructor(${parameters}) { ${body} this.seal = digest(${read('word')}); } })`;
  return runInThisContext(`(digest, ref) => ${source}`)(digest, ref);
}

function toSchemas(tables) {
  const schemas = [];
  const Part = new EntitySchema({ name: 'Part', embeddable: true, properties: { size: { type: 'integer' } } });
  const properties = tables.map(({ key, columns, takes }, i) => ({
    ...(takes !== 'nothing' && { word: { type: 'string' }, seal: { type: 'string' } }),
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
    tables[i].subclass &&
    tables[i].takes === 'nothing' &&
    i === tables.length - 1 &&
    !tables[i].relations.some(each => each.inverse);
  schemas.push(
    ...properties.map(
      (each, i) =>
        new EntitySchema({
          name: `T${i}`,
          properties: each,
          ...(tables[i].takes !== 'nothing' && { class: classOf(`T${i}`, tables[i].takes, each) }),
          ...(hasSubclass(i) && { discriminatorColumn: 'sort' }),
        }),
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
          for (const [i, schema] of entities.entries()) {
            // A subclass comes last, and extends the last table.
            const declared = (tables[i] ?? tables.at(-1)).columns;
            const columns = Object.fromEntries(declared.map((each, c) => [`c${c}`, each]));
            const meta = orm.getMetadata().get(schema.meta.className);
            const collections = meta.relations.filter(
              ({ kind, name }) => ['1:m', 'm:n'].includes(kind) && !name.endsWith('__inverse'),
            );
            const builder = collections.reduce((each, { name }) => each.with(1, name), Factory.of(schema)).times(2);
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
              for (const { name } of collections) expect(each[name].getItems(), name).to.have.lengthOf(1);
            await Factory.repository(schema).assert.count(before + 2 * created);
          }
          expect(await sqlOf(orm, () => Factory.em.flush())).to.eql([]);
        });
      }),
      { seed: Number(process.env.PROPERTY_SEED ?? 5), numRuns: Number(process.env.PROPERTY_RUNS ?? 25) },
    ));
});

import { createHash } from 'node:crypto';
import { runInThisContext } from 'node:vm';
import { EntitySchema, MikroORM, ref, Type } from '@mikro-orm/core';
import fc from 'fast-check';

class TagType extends Type {
  convertToDatabaseValue(tag) {
    return tag?.replace('#', '');
  }
  convertToJSValue(text) {
    return text?.replace(/^#?/, '#');
  }
  getColumnType() {
    return 'varchar(20)';
  }
}

/** MikroORM 6 has no `targetKey`. */
const hasTargetKeys = !('initSync' in MikroORM);

export const generators = { TagType: ({ n }) => `#t${n}` };

const KEYS = {
  serial: () => ({ id: { type: 'integer', primary: true } }),
  big: () => ({ id: { type: 'bigint', primary: true } }),
  uuid: () => ({ id: { type: 'uuid', primary: true } }),
  hooked: (_, count = 0) => ({ id: { type: 'string', primary: true, onCreate: () => `key ${++count}` } }),
  custom: () => ({ id: { type: new TagType(), primary: true } }),
  composite: () => ({ a: { type: 'string', length: 8, primary: true }, b: { type: 'integer', primary: true } }),
  foreign: target => (target ? { owner: { kind: '1:1', entity: target, owner: true, primary: true } } : KEYS.serial()),
};

/** Members that take part in what is stored: their mapping, and their code in the class. */
const MEMBERS = {
  custom: [() => ({ tag: { type: new TagType() } }), ''],
  getter: [
    () => ({
      given: { type: 'string', length: 40 },
      badge: { type: 'string', getter: true, hydrate: false, persist: true },
    }),
    'get badge() { return `[${this.given}]`; }',
  ],
  setter: [
    () => ({ code: { type: 'string', getter: true, setter: true } }),
    'get code() { return this._code; } set code(code) { this._code = code?.toUpperCase(); }',
  ],
  initializer: [
    () => ({ since: { type: 'datetime' }, note: { type: 'string', nullable: true, default: 'none' } }),
    'since = new Date(1e12); note = null;',
  ],
  nested: [({ Box }) => ({ box: { kind: 'embedded', entity: () => Box } }), ''],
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
  style: fc.constantFrom('plain', 'ref', 'nullable', 'mapToPk', 'toUnique'),
  inverse: fc.boolean(),
});
export const table = fc.record({
  members: fc.subarray(Object.keys(MEMBERS), { maxLength: 3 }),
  overlaps: fc.boolean(),
  key: fc.constantFrom(...Object.keys(KEYS)),
  columns: fc.array(column, { maxLength: 4 }),
  relations: fc.array(relation, { maxLength: 3 }),
  subclass: fc.constantFrom('none', 'direct', 'belowAbstract'),
  takes: fc.constantFrom('nothing', 'arguments', 'props', 'destructured'),
});

export const digest = text => createHash('sha1').update(String(text)).digest('hex');

/** A class whose constructor takes the columns and the required parents, and derives `seal` from `word`. */
function classOf(name, { takes, members }, properties) {
  const keys = Object.entries(properties)
    .filter(
      ([key, { kind, nullable, mapToPk }]) => /^(c\d|r\d|word)/.test(key) && kind !== 'm:n' && !nullable && !mapToPk,
    )
    .map(([key]) => key);
  const parameters = { arguments: keys.join(), props: 'props', destructured: `{ ${keys.join()} }` }[takes];
  const read = key => (takes === 'props' ? `props.${key}` : key);
  const body = keys.map(key => `this.${key} = ${properties[key].ref ? `ref(${read(key)})` : read(key)};`).join('\n');
  const constructor = `constructor(${parameters}) { ${body} this.seal = digest(${read('word')}); }`;
  const code = members.map(member => MEMBERS[member][1]).join('\n');
  const source = `(class ${name} { ${code} ${takes === 'nothing' ? '' : constructor} })`;
  return runInThisContext(`(digest, ref) => ${source}`)(digest, ref);
}

/** The entities that can be made, and the embeddables and abstract entities that they need. */
export function toSchemas(tables) {
  const schemas = [];
  const Part = new EntitySchema({ name: 'Part', embeddable: true, properties: { size: { type: 'integer' } } });
  const Box = new EntitySchema({
    name: 'Box',
    embeddable: true,
    properties: { part: { kind: 'embedded', entity: () => Part }, label: { type: 'string', onCreate: () => 'new' } },
  });
  const properties = tables.map(({ key, columns, takes, members }, i) => ({
    ...Object.assign({}, ...members.map(member => MEMBERS[member][0]({ Box }))),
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
      if (
        style === 'toUnique' &&
        kind === 'm:1' &&
        hasTargetKeys &&
        !['composite', 'foreign'].includes(tables[t].key)
      ) {
        properties[t].serial = { type: 'string', length: 30, unique: true };
        options.targetKey = 'serial';
      }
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
  // The key of such a table shares its first column with a foreign key.
  tables.forEach(({ key, overlaps }, i) => {
    const t = tables.findIndex(each => each.key === 'composite');
    if (overlaps && key === 'composite' && t < i)
      properties[i].peer = { kind: 'm:1', entity: () => schemas[t], joinColumns: ['a', 'peer_b'] };
  });
  const hasSubclass = i =>
    tables[i].subclass !== 'none' &&
    // MikroORM hides an inherited getter behind a setter of its own.
    !tables[i].members.includes('getter') &&
    tables[i].takes === 'nothing' &&
    i === tables.length - 1 &&
    !tables[i].relations.some(each => each.inverse);
  schemas.push(
    ...properties.map(
      (each, i) =>
        new EntitySchema({
          name: `T${i}`,
          properties: each,
          ...((tables[i].takes !== 'nothing' || tables[i].members.length > 0) && {
            class: classOf(`T${i}`, tables[i], each),
          }),
          ...(hasSubclass(i) && { discriminatorColumn: 'sort' }),
        }),
    ),
  );
  const last = tables.length - 1;
  if (!hasSubclass(last)) return { entities: schemas, others: [Part, Box] };
  const middle = tables[last].subclass === 'belowAbstract' ? [subclassOf(schemas[last], 'Middle', true)] : [];
  return {
    entities: [...schemas, subclassOf(middle[0] ?? schemas[last], 'Sub', false)],
    others: [Part, Box, ...middle],
  };
}

function subclassOf(base, name, abstract) {
  const type = base.meta.class && { [name]: class extends base.meta.class {} }[name];
  const properties = { [`of${name}`]: { type: 'integer' } };
  return new EntitySchema({ name, ...(type && { class: type }), extends: base, abstract, properties });
}

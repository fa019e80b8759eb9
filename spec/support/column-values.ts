import { inspect } from 'node:util';
import { Utils, wrap } from '@mikro-orm/core';
import { expect } from 'chai';
import { Factory } from 'mikro-factory';

const isWhole = value => /^-?\d+$/.test(String(value));
const isText = value => typeof value === 'string' && value !== '';

/** Whether a value is one that a column of each type can hold. */
const FITS = {
  string: (value, { length }) => isText(value) && value.length <= (length ?? 255),
  text: isText,
  integer: value => Number.isInteger(value) && Math.abs(value) < 2 ** 31,
  smallint: value => Number.isInteger(value) && Math.abs(value) < 2 ** 15,
  bigint: isWhole,
  float: Number.isFinite,
  decimal: (value, { precision, scale }) =>
    Math.abs(value) < 10 ** (precision - scale) && Number(Number(value).toFixed(scale)) === Number(value),
  boolean: value => typeof value === 'boolean',
  date: value => /^\d{4}-\d\d-\d\d$/.test(value),
  datetime: value => value instanceof Date && !Number.isNaN(value.getTime()),
  time: value => /^([01]\d|2[0-3])(:[0-5]\d){2}$/.test(value),
  uuid: value => /^[\da-f]{8}(-[\da-f]{4}){3}-[\da-f]{12}$/.test(value),
  json: value => typeof value === 'object' && value !== null,
  blob: value => value instanceof Uint8Array,
  array: Array.isArray,
  enum: (value, { items }) => items.includes(value),
  embedded: value => Number.isInteger(value?.size),
};

/** Checks that each of two objects has a fitting value in each of `columns`, which are declarations by name. */
export function expectFilled(objects, columns, strategy) {
  expect(objects, strategy).to.have.lengthOf(2);
  for (const [name, column] of Object.entries(columns)) {
    const type = column.kind ?? column.type ?? 'enum';
    const values = objects.map(each => each[name]);
    const what = `${strategy} gave ${inspect(values)} for ${name}, a ${type}`;
    if (column.nullable)
      expect(
        values.filter(value => value !== undefined && value !== null),
        what,
      ).to.eql([]);
    else for (const value of values) expect(FITS[type](value, column), what).to.equal(true);
    if (column.unique) expect(values[0], what).not.to.eql(values[1]);
  }
}

/** Checks that the database has, under the key of each object, the values that the object has. */
export async function expectStored(objects, columns, meta, strategy) {
  for (const object of objects) {
    const key = Object.fromEntries(meta.primaryKeys.map(name => [name, keyIn(object[name])]));
    const row = await Factory.orm.em.fork().findOneOrFail(meta.class, key);
    for (const [name, column] of Object.entries(columns))
      expect(comparable(row[name], column), `${name} after ${strategy}`).to.eql(comparable(object[name], column));
  }
}

/** MikroORM would hand an entity in a condition to the custom type of its key. */
const keyIn = value => (Utils.isEntity(value) ? wrap(value, true).getPrimaryKey() : value);

/** Drivers return numbers as strings or bigints, and a `float` column keeps about six digits. */
function comparable(value, { type, kind }) {
  if (value === undefined || value === null) return null;
  if (kind === 'embedded') return value.size;
  if (type === 'float') return value.toPrecision(6);
  if (type === 'decimal') return Number(value);
  if (type === 'bigint') return String(value);
  return type === 'blob' ? [...value] : value;
}

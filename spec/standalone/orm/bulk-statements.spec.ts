import { raw } from '@mikro-orm/core';
import { expect } from 'chai';
import { Factory } from 'mikro-factory';
import { connection } from '../../support/database.js';
import { entity, toOne, withSchema } from '../../support/schemas.js';

const optional = (type, options = {}) => ({ type, nullable: true, ...options });

describe('the statements of `insertList`', () => {
  const entities = () => {
    const Shelf = entity('Shelf', { label: { type: 'string', fieldName: 'order' } });
    const Box = entity('Box', {
      shelf: toOne(() => Shelf),
      note: optional('string'),
      size: { type: 'integer', default: 3 },
      open: optional('boolean', { default: true }),
      packedAt: optional('datetime'),
      seenAt: { type: 'datetime', defaultRaw: 'current_timestamp' },
    });
    return [Shelf, Box];
  };
  const rows = [
    { note: "what's this? \\? ??", packedAt: new Date(0) },
    { note: null, open: null, size: 0 },
    { open: false },
    {},
  ];

  async function sentBy(driver) {
    const sent = [];
    const onQuery = (sql, params) => {
      if (/^insert into/.test(sql)) sent.push([sql, params.map(value => value?.sql ?? value)]);
      return sql;
    };
    const work = async () => {
      await Factory.insertList('Box', rows.length, f => rows[f.index]);
      await Factory.insertList('Shelf', 2, f => ({ id: 100 + f.index }));
      await Factory.insert('Shelf', { label: raw("lower('RAW')") });
    };
    await withSchema(entities(), work, {}, { driver, onQuery });
    return sent;
  }

  it("are those of MikroORM's driver, and go through a driver that overrides its method", async () => {
    const { driver } = connection('mappings_test');
    let calls = 0;
    class Overriding extends driver {
      nativeInsertMany(...args) {
        calls++;
        return super.nativeInsertMany(...args);
      }
    }
    const expected = await sentBy(Overriding);
    expect([expected.length, calls]).to.eql([4, 4]);
    expect(await sentBy(driver)).to.eql(expected);
  });
});

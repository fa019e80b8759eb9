import { expect } from 'chai';
import { Factory } from 'mikro-factory';
import { database } from '../../../support/database.js';
import { inWorker, lastingDatabase } from '../../../support/lasting-database.js';
import { entity } from '../../../support/schemas.js';

describe('a kept copy of rows that look alike', () => {
  const db = lastingDatabase('digests_test');
  const [BYTES, bytes] = database === 'postgresql' ? ['bytea', hex => `'\\x${hex}'`] : ['blob', hex => `x'${hex}'`];

  it('follows each change, with no function that MySQL 9 lacks', async () => {
    const sent = [];
    const onQuery = statement => (sent.push(statement), statement);
    const options = { schema: 'existing', orm: () => db.start([entity('Pair')], { onQuery }) };
    await db.execute(
      `create table pair (id int, a varchar(9), b varchar(9), f float4, data ${BYTES})`,
      `insert into pair (a, b, f, data) values ('kr', '', 1.0000001, ${bytes('fe')})`,
      ...(database === 'postgresql' ? ['alter database digests_test set extra_float_digits = 0'] : []),
    );
    const holds = (condition, rows = 1) =>
      inWorker(1, options, async () =>
        expect(await Factory.em.execute(`select 1 from pair where ${condition}`), condition).to.have.length(rows),
      );
    await holds("a = 'kr'");
    for (const [change, condition] of [
      ["a = '', b = 'kr'", "b = 'kr'"],
      ['a = null', 'a is null'],
      ["b = 'Kr'", "replace(b, 'K', '') = 'r'"],
      ["b = 'Kr '", 'length(b) = 3'],
      ['f = 1.0000005', 'f > 1.0000003'],
      [`data = ${bytes('ff')}`, `data = ${bytes('ff')}`],
    ]) {
      await db.execute(`update pair set ${change}`);
      await holds(condition);
    }
    await db.execute("insert into pair (a) values ('x'), ('x')");
    await holds("a = 'x'", 2);
    await db.execute("update pair set a = 'y' where a = 'x'");
    await holds("a = 'y'", 2);
    expect(sent.join()).not.to.match(/\b(sha1?|md5)\(|checksum table/i);
  });
});

import { readFileSync, writeFileSync } from 'node:fs';
import { expect } from 'chai';
import * as v from 'class-validator';
import { Factory } from 'mikro-factory';
import { z } from 'zod';
import { entities as sample } from '../../app/entities.js';
import { database, rowCounts, version } from '../../support/database.js';
import { plain } from '../../support/helpers.js';
import { entity, withSchema } from '../../support/schemas.js';
import { entities as shop } from '../../support/shop.js';
import { dto } from '../../support/validation.js';

const FILE = new URL('seeded-output.txt', import.meta.url);
const NOW = new Date('2025-06-15T12:00:00Z');

const Seat = entity(
  'Seat',
  {
    row: { type: 'integer', unique: true, check: 'row between 1 and 20' },
    grade: { enum: true, items: ['a', 'b', 'c', 'd', 'e', 'f', 'g', 'h'], unique: true },
    low: { type: 'integer' },
    high: { type: 'integer' },
  },
  { checks: [{ expression: 'low < high' }] },
);

const SignUp = dto({
  email: [v.IsEmail()],
  name: [v.IsString(), v.MaxLength(20)],
  age: [v.IsInt(), v.Min(18)],
  sku: [v.Matches(/^[A-Z]{3}-\d{4}$/)],
});

const order = z.object({ email: z.email(), city: z.string(), lines: z.array(z.object({ quantity: z.int() })).min(1) });

/** Each row of each table as a line. */
async function dump(orm) {
  const lines = [];
  for (const table of Object.keys(await rowCounts(orm)).sort())
    for (const row of await orm.em.getConnection().execute(`select * from \`${table}\``))
      lines.push(`${table} ${JSON.stringify(Object.values(row))}`);
  return lines;
}

/** Holds `Date` still, for the entities that read the clock. */
async function atFixedTime(work) {
  const { Date: Real } = globalThis;
  globalThis.Date = new Proxy(Real, {
    construct: (_, args) => new Real(...(args.length > 0 ? args : [NOW])),
    get: (_, key) => (key === 'now' ? () => NOW.getTime() : Real[key]),
  });
  return work().finally(() => (globalThis.Date = Real));
}

// A restructuring must not change these values. After a change that is meant to, run with UPDATE_SNAPSHOTS=1.
if (database === 'sqlite' && version === 7)
  describe('the output for a seed', () => {
    it('is as recorded', async () => {
      const lines = [];
      const record = (title, entities, work) =>
        withSchema(entities, async orm => {
          Factory.rewindSequences();
          const made = (await work()) ?? [];
          lines.push(`# ${title}`, ...made.map(each => JSON.stringify(each)), ...(await dump(orm)));
        });
      await atFixedTime(async () => {
        for (const [name, entities] of Object.entries({ sample, shop, checks: [Seat] })) {
          const stored = entities.filter(each => name !== 'sample' || each.name !== 'Address');
          await record(`create: ${name}`, entities, async () => {
            for (const each of stored) await Factory.create(each);
          });
          await record(`payloadFor: ${name}`, entities, async () => {
            const payloads = [];
            for (const each of stored) payloads.push(await Factory.payloadFor(each));
            return payloads;
          });
          for (const bulk of [false, true])
            await record(`populate${bulk ? ' in bulk' : ''}: ${name}`, entities, async () => {
              await Factory.populate({}, { others: 4, bulk });
            });
        }
        await record('payloadFor: validated', [Seat], async () => [
          await Factory.payloadFor(SignUp),
          await Factory.payloadFor(plain({}, { schema: order })),
        ]);
      });
      if (process.env.UPDATE_SNAPSHOTS) writeFileSync(FILE, `${lines.join('\n')}\n`);
      expect(lines).to.eql(readFileSync(FILE, 'utf8').trimEnd().split(/\r?\n/));
    });
  });

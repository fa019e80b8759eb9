import { DeferMode, EntitySchema } from '@mikro-orm/core';
import { expect } from 'chai';
import { associate, define, Factory, many } from 'mikro-factory';
import { database, insertedTables, rowCounts, sqlOf } from '../../support/database.js';
import { fails } from '../../support/helpers.js';
import { entity, toMany, toOne, withSchema } from '../../support/schemas.js';

const select = sql => Factory.orm.em.getConnection().execute(sql);
const column = async (table, name) => (await select(`select ${name} as v from ${table} order by id`)).map(({ v }) => v);
const counts = () => rowCounts(Factory.orm);
const oneToOne = (target, options) => ({ kind: '1:1', entity: target, owner: true, ...options });
const keyed = (name, properties) => new EntitySchema({ name, properties });

function blog() {
  const Org = entity('Org', { name: { type: 'string' }, writers: toMany(() => Writer, 'org') });
  const Writer = entity('Writer', {
    name: { type: 'string' },
    org: toOne(() => Org),
    essays: toMany(() => Essay, 'writer'),
  });
  const Topic = entity('Topic', { name: { type: 'string', unique: true } });
  const Essay = entity('Essay', {
    writer: toOne(() => Writer),
    byline: { type: 'string', nullable: true },
    state: { enum: true, items: ['draft', 'live', 'gone'], default: 'draft' },
    pinned: { type: 'boolean', default: false },
    topics: { kind: 'm:n', entity: () => Topic },
    votes: toMany(() => Vote, 'essay'),
  });
  const Bio = entity('Bio', { writer: oneToOne(() => Writer) });
  const Vote = entity(
    'Vote',
    { writer: toOne(() => Writer), essay: toOne(() => Essay) },
    { uniques: [{ properties: ['writer', 'essay'] }] },
  );
  return { Org, Writer, Topic, Essay, Bio, Vote };
}

function withBlog(work, options?) {
  const schemas = blog();
  return withSchema(Object.values(schemas), () => work(schemas), options);
}

let serial = 0;
/** Defines a factory under a name that no other test uses. */
function named(attributes, options) {
  const name = `populated${++serial}`;
  define(name, attributes, options);
  return name;
}

for (const bulk of [false, true]) {
  const populate = (wanted, options = {}) => Factory.populate(wanted, { bulk, ...options });

  describe(`populate${bulk ? ' in bulk' : ''}`, () => {
    it('makes exact counts, spreads children unevenly, fills pivots and varies columns', () =>
      withBlog(async () => {
        const seen = [];
        const { rows } = await populate(
          { essay: 300, Writer: 20, topic: 6, org: 3 },
          { onProgress: each => seen.push(each) },
        );
        expect(await counts()).to.eql({ org: 3, writer: 20, topic: 6, essay: 300, essay_topics: rows['Essay.topics'] });
        expect(rows).to.include({ Org: 3, Writer: 20, Topic: 6, Essay: 300 });
        expect(seen.at(-1)).to.include({ done: 329, total: 329 });
        const sizes = (await select('select count(*) as n from essay group by writer_id')).map(({ n }) => Number(n));
        expect(Math.max(...sizes)).to.be.above(4 * Math.min(...sizes));
        expect(new Set(await column('essay', 'state')).size).to.equal(3);
        expect(new Set(await column('essay', 'pinned')).size).to.equal(2);
        expect(new Set((await column('essay', 'byline')).map(value => value === null)).size).to.equal(2);
      }));

    it('gives the same rows for the same seed, in any order', async () => {
      const results = [];
      for (const wanted of [
        { essay: 30, writer: 5, topic: 4 },
        { topic: 4, writer: 5, essay: 30 },
      ]) {
        await withBlog(async () => {
          await Factory.beginTest('seeded');
          await populate(wanted);
          const essays = await Factory.em.find('Essay', {}, { populate: ['writer', 'topics'], orderBy: { id: 'asc' } });
          results.push(essays.map(({ state, writer, topics }) => [state, writer.name, topics.length]));
          await Factory.endTest();
        });
      }
      expect(results[0]).to.eql(results[1]);
    });

    it('takes parents from the call, else from the database, and makes one only when there is none', () =>
      withBlog(async () => {
        await populate({ essay: 10 });
        await populate({ essay: 10 });
        expect(await counts()).to.eql({ org: 1, writer: 1, essay: 20 });
        await populate({ essay: 10, writer: 2 });
        expect((await column('essay', 'writer_id')).slice(20)).not.to.include(1);
        expect(await counts()).to.eql({ org: 1, writer: 3, essay: 30 });
      }));

    it('keeps counts whatever definitions associate, and keeps what they pin', () =>
      withBlog(async ({ Writer, Essay }) => {
        const writer = named({ org: associate(), essays: many(3) }, { class: Writer });
        const essay = named(
          f => ({
            writer: () => f.associate(),
            state: 'live',
            byline: self => self.writer.name,
            topics: many(2),
            votes: many(2),
          }),
          { class: Essay },
        );
        await populate({ [essay]: 12, [writer]: 4, org: 2, topic: 3 });
        expect(await counts()).to.include({ org: 2, writer: 4, essay: 12, topic: 3, vote: 24 });
        expect(
          await select(
            "select * from essay e join writer w on w.id = writer_id where byline = w.name and state = 'live'",
          ),
        ).to.have.lengthOf(12);
      }));

    it('uses up one-to-one relations and pairs, also those that earlier rows have left', () =>
      withBlog(async () => {
        await populate({ writer: 6, essay: 5, bio: 4, vote: 20 });
        await populate({ bio: 2, vote: 10 });
        expect(await counts()).to.eql({ org: 1, writer: 6, essay: 5, bio: 6, vote: 30 });
        await populate({ bio: 5 });
        expect(await counts()).to.include({ writer: 11, bio: 11 });
      }));

    it('refuses what cannot be met before it writes', () =>
      withBlog(async () => {
        const statements = await sqlOf(Factory.orm, async () => {
          await fails(populate({ writer: 2, bio: 3 }), 'UNIQUE_EXHAUSTED', 'Bio.writer', 'at most 2');
          await fails(populate({ writer: 2, essay: 3, vote: 7 }), 'UNIQUE_EXHAUSTED', 'room for 6');
          await fails(populate({ writer: 0, essay: 3 }), 'INVALID_INPUT', 'Essay.writer');
          await fails(populate({ writr: 1 }), 'UNKNOWN_FACTORY', 'Writer');
          await fails(populate({ writer: 1.5 }), 'INVALID_INPUT', '"writer"');
          await fails(populate({ writer: 1, Writer: 1 }), 'INVALID_INPUT', 'two counts');
        });
        expect(insertedTables(statements)).to.eql([]);
      }));

    it('keeps nothing after a failure', () =>
      withBlog(async ({ Topic }) => {
        await fails(populate({ org: 3, [named({ name: 'same' }, { class: Topic })]: 2 }), 'SAVE_FAILED');
        expect(await counts()).to.eql({});
      }));

    it('grows trees, and closes optional circles with own children', () => {
      const Crew = entity('Crew', { chief: oneToOne(() => Sailor, { nullable: true }) });
      const Sailor = entity('Sailor', { crew: toOne(() => Crew), mentor: toOne(() => Sailor, { nullable: true }) });
      return withSchema([Crew, Sailor], async () => {
        await populate({ crew: 8, sailor: 60 });
        expect(await counts()).to.eql({ crew: 8, sailor: 60 });
        const chiefs = await select('select c.id, s.crew_id from crew c join sailor s on s.id = c.chief_id');
        expect(chiefs.length).to.be.above(2);
        for (const { id, crew_id } of chiefs) expect(crew_id).to.equal(id);
        expect((await select('select * from sailor where mentor_id < id')).length).to.be.within(30, 59);
        expect(await select('select * from sailor where mentor_id >= id')).to.eql([]);
      });
    });

    it('counts the rows that a required circle needs', () => {
      const later =
        database === 'mariadb' ? { createForeignKeyConstraint: false } : { deferMode: DeferMode.INITIALLY_DEFERRED };
      const Hen = entity('Hen', { egg: toOne(() => Egg, later), mother: toOne(() => Hen) });
      const Egg = entity('Egg', { hen: toOne(() => Hen, later) });
      return withSchema([Hen, Egg], async () => {
        await populate({ hen: 7, egg: 9 });
        expect(await counts()).to.eql({ hen: 7, egg: 9 });
      });
    });

    it('keeps composite keys within their tenant', () => {
      const Firm = entity('Firm', {});
      const key = () => ({
        firm: toOne(() => Firm, { primary: true, fieldName: 'firm_id' }),
        code: { type: 'integer', primary: true, autoincrement: false },
      });
      const within = (target, own) => toOne(target, { fieldNames: ['firm_id', own], ownColumns: [own] });
      const [Client, Clerk] = [keyed('Client', key()), keyed('Clerk', key())];
      const Bill = keyed('Bill', {
        ...key(),
        client: within(() => Client, 'client_code'),
        clerk: within(() => Clerk, 'clerk_code'),
      });
      const Stamp = keyed('Stamp', {
        bill: toOne(() => Bill, { primary: true }),
        copy: { type: 'boolean', primary: true },
      });
      return withSchema([Firm, Client, Clerk, Bill, Stamp], async () => {
        await populate({ firm: 5, client: 12, clerk: 4, bill: 40, stamp: 80 });
        await populate({ bill: 10, stamp: 5 });
        expect(await counts()).to.eql({ firm: 5, client: 12, clerk: 4, bill: 50, stamp: 85 });
      });
    });

    it('fills every entity, with inheritance and pivot entities', () => {
      const Pet = entity('Pet', { kind: { type: 'string' } }, { abstract: true, discriminatorColumn: 'kind' });
      const [Cat, Dog] = ['Cat', 'Dog'].map(
        name => new EntitySchema({ name, extends: Pet, discriminatorValue: name, properties: {} }),
      );
      const Vet = entity('Vet', { pets: { kind: 'm:n', entity: () => Pet, pivotEntity: () => Visit } });
      const Visit = keyed('Visit', {
        vet: toOne(() => Vet, { primary: true }),
        pet: toOne(() => Pet, { primary: true }),
        fee: { type: 'integer' },
      });
      return withSchema([Pet, Cat, Dog, Vet, Visit], async () => {
        expect((await populate({ vet: 2 }, { others: 5 })).rows).to.eql({ Cat: 5, Dog: 5, Vet: 2, Visit: 5 });
        const { rows } = await populate({ pet: 7, vet: 4 });
        expect(rows).to.include({ Cat: 4, Dog: 3 });
        expect(await counts()).to.eql({ pet: 17, vet: 6, visit: 5 + rows.Visit });
      });
    });
  });
}

describe('populate with hooks', () => {
  it('counts the rows that they make, and refuses too many', () =>
    withBlog(async ({ Writer, Bio }) => {
      const writer = named({}, { class: Writer, afterCreate: made => Factory.create(Bio, { writer: made }) });
      await fails(Factory.populate({ [writer]: 3, bio: 2 }), 'INVALID_INPUT', 'asks for 2 rows of Bio');
      await fails(Factory.populate({ [writer]: 3 }, { bulk: true }), 'INVALID_INPUT', 'afterCreate');
      await Factory.populate({ [writer]: 3, writer: 2, bio: 5 });
      expect(await counts()).to.eql({ org: 1, writer: 5, bio: 5 });
    }));
});

import { EntitySchema } from '@mikro-orm/core';
import { expect } from 'chai';
import { associate, define, Factory, many, memoize } from 'mikro-factory';
import { useFactories } from 'mikro-factory/mocha';
import { rowCounts, startOrm } from '../../support/database.js';
import { fails } from '../../support/helpers.js';
import { Project } from '../../support/project.js';

const id = { type: 'integer', primary: true };
const entity = (name, properties) => new EntitySchema({ name, properties: { id, ...properties } });
const Writer = entity('Writer', {
  name: { type: 'string' },
  books: { kind: '1:m', entity: () => Book, mappedBy: 'writer' },
});
const Book = entity('Book', {
  title: { type: 'string' },
  pages: { type: 'integer' },
  price: { type: 'decimal', precision: 8, scale: 2 },
  isbn: { type: 'bigint' },
  inPrint: { type: 'boolean' },
  released: { type: 'date' },
  editedAt: { type: 'datetime' },
  format: { enum: true, items: ['hard_cover', 'paperback'] },
  extra: { type: 'json', nullable: true },
  writer: { kind: 'm:1', entity: () => Writer },
  reviews: { kind: '1:m', entity: () => Review, mappedBy: 'book' },
});
const Review = entity('Review', { reviewer: { type: 'string' }, book: { kind: 'm:1', entity: () => Book } });
const Tenant = entity('Tenant', {});
const Location = entity('Location', { tenant: { kind: 'm:1', entity: () => Tenant } });
const Room = entity('Room', {
  tenant: { kind: 'm:1', entity: () => Tenant },
  location: { kind: 'm:1', entity: () => Location },
});

const book = define(
  'book',
  { reviews: many(3) },
  {
    transient: { copies: 1 },
    traits: {
      by: (_, name) => ({ writer: () => Factory.repository(Writer).findOrCreate({ name }) }),
      reviewers: (_, ...names) => ({ reviews: names.map(reviewer => ({ reviewer })) }),
      unreviewed: { reviews: [], title: self => `${self.copies + 1} copies` },
    },
  },
);

describe('a graph', () => {
  useFactories({
    orm: () => startOrm('json_test', { entities: [Writer, Book, Review, Tenant, Location, Room] }),
    factories: false,
  });

  it('shares one parent through memoize, or through reuse', async () => {
    const tenant = memoize(() => associate());
    await define('room', { tenant, location: associate({ tenant }) })
      .times(2)
      .create();
    expect(await rowCounts(Factory.orm)).to.eql({ room: 2, location: 2, tenant: 2 });
    await Factory.of(Location)
      .reuse(await Factory.create(Tenant))
      .times(2)
      .create();
    expect(await rowCounts(Factory.orm)).to.eql({ room: 2, location: 4, tenant: 3 });
  });

  describe('from JSON', () => {
    const text = `{
      // Comments and trailing commas are fine.
      "name": "Zoë",
      "books": [
        { "title": "One", "reviews": [{ "reviewer": "Ann" }] },
        { "title": "Two", "reviewers": ["Bo", "Cy"], },
        { "unreviewed": true, "copies": "2" }
      ]
    }`;
    const shapeOf = writer => [
      writer.name,
      writer.books.map(each => [each.title, each.reviews.map(review => review.reviewer)]),
    ];
    const shape = [
      'Zoë',
      [
        ['One', ['Ann']],
        ['Two', ['Bo', 'Cy']],
        ['3 copies', []],
      ],
    ];

    it('has attributes, relations and traits as keys', async () => {
      expect(shapeOf(await Factory.of(Writer).fromJson(text).create())).to.eql(shape);
      expect(await rowCounts(Factory.orm)).to.eql({ writer: 1, book: 3, review: 3 });
    });

    it('is a list when the top is, and a trait can find or create a parent', async () => {
      const books = await book
        .fromJson('[{ "by": "Ada" }, { "by": "Ada", "unreviewed": false }, { "writer": { "name": "Bo" } }]')
        .create();
      await book.fromJson(`{ "writer": "${books[0].writer.id}", "reviews": [] }`).create();
      expect(books.map(each => each.writer.name)).to.eql(['Ada', 'Ada', 'Bo']);
      expect(await rowCounts(Factory.orm)).to.eql({ writer: 2, book: 4, review: 9 });
    });

    it('is the same from a file in any Unicode encoding and with any line ends', async () => {
      const utf16 = Buffer.from(text, 'utf16le');
      const marked = Buffer.from(`\uFEFF${text}`, 'utf16le');
      const files = {
        bom: `\uFEFF${text}`,
        crlf: text.replaceAll('\n', '\r\n'),
        cr: text.replaceAll('\n', '\r'),
        utf16,
        marked,
        bigEndian: Buffer.from(marked).swap16(),
      };
      const project = new Project({ ...files, legacy: Buffer.from(text, 'latin1') });
      for (const name of Object.keys(files))
        expect(shapeOf(Factory.of(Writer).fromFile(project.path(name)).build()), name).to.eql(shape);
      await fails(() => book.fromFile(project.path('legacy')), 'INVALID_INPUT', 'not valid UTF-8 at line 3');
      await fails(() => book.fromFile(project.path('absent')), 'INVALID_INPUT', 'cannot be read');
    });

    it("gives values their property's type", async () => {
      const values =
        '"title": 1.10, "pages": " 12 ", "price": 9.50, "isbn": 9007199254740993, "inPrint": "Yes", "released": "2024-02-29", "format": "Hard Cover"';
      const made = book.fromJson(`{ ${values}, "editedAt": "2024-04-03 14:30+02:00" }`).build();
      expect(made).to.deep.include({
        title: '1.10',
        pages: 12,
        price: '9.50',
        isbn: 9007199254740993n,
        inPrint: true,
        released: '2024-02-29',
        format: 'hard_cover',
      });
      expect(made.editedAt).to.eql(new Date('2024-04-03T12:30:00Z'));
      expect(book.fromJson('{ "editedAt": "2024-04-03T14:30" }').build().editedAt).to.eql(
        new Date('2024-04-03T14:30:00Z'),
      );
    });

    it('stores text as it was typed, and pollutes nothing', async () => {
      const titles = ['factory|User', 'O\'Hara "?" ?? \\? $1', "'); drop table book; --", '${1 + 1}', ' padded '];
      const json = JSON.stringify(titles.map(title => ({ title, extra: { title } })));
      await book.fromJson(json).create();
      await book.fromJson(json).insert();
      const stored = await Factory.orm.em.fork().findAll(Book, { orderBy: { id: 'asc' } });
      expect(stored.map(({ title, extra }) => [title, extra.title])).to.eql(
        [...titles, ...titles].map(title => [title, title]),
      );

      const { extra } = await book
        .fromJson('{ "extra": { "__proto__": { "polluted": 1 }, "constructor": { "prototype": { "polluted": 1 } } } }')
        .create();
      await fails(book.fromJson('{ "__proto__": { "polluted": 1 } }').create(), 'UNKNOWN_ATTRIBUTE');
      expect([extra.polluted, {}.polluted]).to.eql([undefined, undefined]);
    });

    it('is refused with its path when it is ambiguous, malformed or unknown, and writes nothing', async () => {
      const cases = [
        ['"editedAt": "03/04/2024"', '$[1].editedAt', 'ambiguous'],
        ['"released": "2023-02-29"', '$[1].released', 'not a date that exists'],
        ['"editedAt": 1712154600', '$[1].editedAt', 'ISO date'],
        ['"pages": "1.000"', '$[1].pages', 'ambiguous'],
        ['"price": "1,5"', '$[1].price', 'ambiguous'],
        ['"pages": 1.5', '$[1].pages', 'whole number'],
        ['"pages": ""', '$[1].pages', 'a number'],
        ['"format": "papperback"', '$[1].format', 'Did you mean "paperback"?'],
        ['"inPrint": "maybe"', '$[1].inPrint', 'true or false'],
        ['"title": null', '$[1].title', 'cannot be null'],
        ['"title": ["a"]', '$[1].title', 'single'],
        ['"reviews": { }', '$[1].reviews', 'a list'],
        ['"title": "a", "title": "b"', '$[1].title', 'twice'],
        ['"title": “a”', '$[1].title', 'line 1'],
      ];
      const create = member => book.fromJson(`[{ "by": "Ada" }, { ${member} }]`).create();
      for (const [member, ...parts] of cases) await fails(() => create(member), 'INVALID_INPUT', ...parts);
      await fails(
        create('"reviews": [{ "Reviewer": "a" }]'),
        'UNKNOWN_ATTRIBUTE',
        '$[1].reviews[0].Reviewer',
        'Did you mean "reviewer"?',
      );
      for (const whole of ['', '3', '{} {}', '{"a": 1']) await fails(() => book.fromJson(whole), 'INVALID_INPUT');
      expect(await rowCounts(Factory.orm)).to.eql({});
    });

    it('is refused at once past a limit', async () => {
      await fails(() => book.fromJson('['.repeat(1e6)), 'LIMIT_EXCEEDED', 'depth');
      await fails(() => book.fromJson(' '.repeat(64 * 2 ** 20 + 1)), 'LIMIT_EXCEEDED', 'jsonBytes');
    });
  });
});

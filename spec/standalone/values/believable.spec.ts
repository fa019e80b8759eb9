import { mock } from 'node:test';
import { expect } from 'chai';
import { Factory } from 'mikro-factory';
import { factory } from '../../support/helpers.js';
import { entity, withSchema } from '../../support/schemas.js';

const text = { type: 'string' };
const integer = { type: 'integer' };
const moment = { type: 'datetime' };
const money = { type: 'decimal', precision: 10, scale: 2 };
const unique = { type: 'string', unique: true };
const DAY = 86_400_000;

const expectInOrder = (...dates) => expect(dates.map(Number)).to.eql(dates.map(Number).sort((a, b) => a - b));

describe('believable values', () => {
  it('go by the entity and the property together', () => {
    const EmailAddress = entity('EmailAddress', { address: text });
    const Tag = entity('Tag', { name: text });
    const Place = entity('Place', {
      country_code: { type: 'string', length: 2 },
      latitude: { type: 'double' },
      year: integer,
      rating: { type: 'decimal', precision: 2, scale: 1 },
      price_cents: integer,
      taxRate: { type: 'decimal', precision: 3, scale: 3 },
      email: { type: 'string', length: 20 },
      expiresAt: moment,
    });
    return withSchema([EmailAddress, Tag, Place], async () => {
      expect(Factory.build(EmailAddress).address).to.match(/@example\./);
      expect(Factory.build(Tag).name).to.match(/^[a-z]+$/);
      for (const place of await Factory.createList(Place, 30)) {
        expect(place.country_code).to.match(/^[A-Z]{2}$/);
        expect(place.latitude).to.be.within(-90, 90);
        expect(place.year).to.be.within(1990, 2030);
        expect(Number(place.rating)).to.be.within(1, 5);
        expect(place.price_cents).to.be.within(1000, 25_000);
        expect(Number(place.taxRate)).to.be.within(0.05, 0.25);
        expect(place.email).to.match(/^[\w.-]+@example\.\w+$/);
        expect(place.expiresAt).to.be.above(new Date());
      }
    });
  });

  it('are plain where the meaning is unknown, and whole for a key or a count', () => {
    const float = { type: 'float' };
    const fields = { name: text, handle: text, saleChannel: text, rate: float, ownerKey: float, amountCount: float };
    const TaxBand = entity('TaxBand', { ...fields, rowOffset: { ...money, unique: true } });
    return withSchema([TaxBand], async () => {
      for (const band of await Factory.createList(TaxBand, 20)) {
        expect(band.name).to.match(/^Tax band \d+$/);
        expect(band.handle).to.equal(band.name.toLowerCase().replaceAll(' ', '-'));
        expect(band.saleChannel).to.match(/^Sale channel \d+$/);
        expect(band.rate).to.be.within(0, 100);
        expect([band.ownerKey % 1, band.amountCount % 1, band.rowOffset % 1]).to.eql([0, 0, 0]);
      }
    });
  });

  it('keep to the range of their field, which is small if it is unknown', () => {
    const float = { type: 'float' };
    const numbers = { gpa: float, creditScore: integer, intensity: integer, temperature: float };
    const Patient = entity('Patient', { ...numbers, startMonth: integer, endMonth: integer });
    return withSchema([Patient], () => {
      for (const patient of Factory.buildList(Patient, 50)) {
        expect(patient.gpa).to.be.within(0, 4);
        expect(patient.creditScore).to.be.within(300, 850);
        expect(patient.intensity).to.be.within(1, 5);
        expect(patient.temperature).to.be.within(35, 42);
        expectInOrder(1, patient.startMonth, patient.endMonth, 12);
      }
    });
  });

  it('take neither a sales text nor a tiny number where another kind belongs', () => {
    const texts = { description: text, feedback: text, entityType: text, middleInitial: text, letterGrade: text };
    const numbers = { yearOfManufacture: integer, wordCount: integer, creditLimit: integer };
    const InvoiceLine = entity('InvoiceLine', { ...texts, ...numbers });
    return withSchema([InvoiceLine], () => {
      const line = Factory.build(InvoiceLine);
      expect(
        Object.keys(texts)
          .map(key => line[key])
          .join(),
      ).to.match(/^Description of invoice line \d+,Feedback \d+,Entity type \d+,[A-Z],[A-D]$/);
      expect(line.yearOfManufacture).to.be.within(1990, 2030);
      expect(Math.min(line.wordCount, line.creditLimit)).to.be.at.least(100);
    });
  });

  it('put an outcome after its start, and a town in its country', () => {
    const dates = { enrolledAt: moment, submittedAt: moment, gradedAt: moment, withdrawnAt: moment };
    const Entry = entity('Entry', { ...dates, town: text, postcode: text, countryCode: text });
    return withSchema([Entry], () => {
      for (const entry of Factory.buildList(Entry, 20)) {
        expectInOrder(entry.enrolledAt, entry.submittedAt, entry.gradedAt);
        expectInOrder(entry.enrolledAt, entry.withdrawnAt);
        expect(entry.countryCode).to.equal('US');
      }
    });
  });

  it('have the format of a code or a time of day, also when they are unique', () => {
    const Flight = entity('Flight', { flightNumber: text, iataCode: unique, seatNumber: unique, departureTime: text });
    return withSchema([Flight], async () => {
      for (const { flightNumber, iataCode, seatNumber, departureTime } of await Factory.createList(Flight, 30))
        expect([flightNumber, iataCode, seatNumber, departureTime].join(' ')).to.match(
          /^[A-Z]{2}\d{3} [A-Z]{3} 1\dC\d* \d\d:\d\d$/,
        );
    });
  });

  it('agree on a country, a currency and a range', () => {
    const Market = entity('Market', {
      iso3: text,
      iso2: text,
      currencySymbol: text,
      currencyCode: text,
      defaultValue: integer,
      maxValue: integer,
      minValue: integer,
    });
    return withSchema([Market], async () => {
      expect(Factory.build(Market, { iso2: 'DE', currencyCode: 'EUR' })).to.include({
        iso3: 'DEU',
        currencySymbol: '€',
      });
      expect(Factory.build(Market, { iso3: 'SWE' }).iso2).to.equal('SE');
      for (const given of [{}, { defaultValue: 5000 }, { maxValue: 3 }])
        for (const { minValue, defaultValue, maxValue } of Factory.buildList(Market, 20, given))
          expectInOrder(minValue, defaultValue, maxValue);
    });
  });

  it('agree on a person, whichever value is given', () => {
    const Member = entity('Member', {
      email: unique,
      age: integer,
      fullName: text,
      firstName: text,
      lastName: text,
      birthDate: { type: 'date' },
    });
    return withSchema([Member], async () => {
      const { email, firstName } = Factory.build(Member);
      expect(email[0]).to.equal(firstName[0].toLowerCase());
      expect(email).to.match(/^\w+\.\w+/);
      const ada = Factory.build(Member, { fullName: 'Ada Lovelace', age: 36 });
      expect(ada).to.include({ firstName: 'Ada', lastName: 'Lovelace' });
      expect(ada.email).to.match(/^ada\.lovelace-\w+@example\.com$/);
      expect(Factory.build(Member, { birthDate: ada.birthDate }).age).to.equal(36);
      expect(Factory.build(Member, { email: 'alan.turing@example.com' }).fullName).to.equal('Alan Turing');
      const derived = factory({ fullName: self => `Dr ${self.lastName}` }, { class: Member }).build();
      expect(derived.fullName).to.equal(`Dr ${derived.lastName}`);
    });
  });

  it('keep dates in order, around a given one too', () => {
    const Booking = entity('Booking', { updatedAt: moment, endsAt: moment, startsAt: moment, createdAt: moment });
    return withSchema([Booking], async () => {
      const given = [new Date('1999-01-01'), new Date(), new Date(Date.now() + 900 * DAY)];
      const overrides = ['updatedAt', 'endsAt', 'startsAt', 'createdAt'].flatMap(key =>
        given.flatMap(date => [{ [key]: date }, { [key]: () => date }]),
      );
      for (const each of [{}, ...overrides, { endsAt: self => new Date(+self.startsAt + DAY) }]) {
        for (const { createdAt, updatedAt, startsAt, endsAt } of Factory.buildList(Booking, 10, each)) {
          expectInOrder(createdAt, updatedAt);
          expectInOrder(createdAt, startsAt);
          expect(startsAt).to.be.below(endsAt);
        }
      }
    });
  });

  it('put what follows the creation after the time that onCreate sets', () => {
    const Parcel = entity('Parcel', {
      createdAt: { ...moment, onCreate: () => new Date() },
      deliveredAt: moment,
      shippedAt: moment,
    });
    return withSchema([Parcel], async () => {
      for (const parcel of await Factory.createList(Parcel, 10))
        expectInOrder(parcel.createdAt, parcel.shippedAt, parcel.deliveredAt);
    });
  });

  it('add up', () => {
    const Line = entity('Line', { total: money, quantity: integer, unitPrice: money });
    const Invoice = entity('Invoice', { total: money, tax: money, discount: money, subtotal: money });
    return withSchema([Line, Invoice], async () => {
      for (const given of [{}, { total: '9.99' }]) {
        for (const line of Factory.buildList(Line, 10, given))
          expect((line.unitPrice * line.quantity).toFixed(2)).to.equal(line.total);
        for (const { subtotal, tax, discount, total } of Factory.buildList(Invoice, 10, given))
          expect((+subtotal + +tax - discount).toFixed(2)).to.equal(total);
      }
    });
  });

  it('keep their format when they are unique', () => {
    const Beacon = entity('Beacon', {
      uuid: unique,
      phone: unique,
      color: unique,
      year: { ...integer, unique: true },
      countryCode: { ...unique, length: 2 },
    });
    return withSchema([Beacon], async () => {
      const beacons = await Factory.createList(Beacon, 400);
      for (const { uuid, phone, color, year, countryCode } of beacons.slice(0, 100))
        expect([uuid, phone, color, year, countryCode].join(' ')).to.match(
          /^[\da-f]{8}(-[\da-f]{4}){3}-[\da-f]{12} \+\d{11} #[\da-f]{6} \d{4} [A-Z]{2}$/,
        );
    });
  });

  it('have no suffix in a populated table, however often it is populated', () => {
    const Category = entity('Category', { name: unique, slug: unique });
    return withSchema([Category], async orm => {
      await Factory.populate({ category: 30 });
      await Factory.setup({ orm, factories: false });
      await Factory.populate({ category: 30 });
      const categories = await orm.em.fork().findAll(Category);
      expect(categories).to.have.lengthOf(60);
      for (const { name, slug } of categories)
        expect(`${name}/${slug}`).to.match(/^[A-Z][a-z]+( \d\d?)?\/[a-z]+(-\d\d?)*$/);
    });
  });

  it('make one member of a composite constraint distinct, and another when that one is given', () => {
    const Wine = entity(
      'Wine',
      { city: text, code: text, year: integer },
      { uniques: [{ properties: ['city', 'code', 'year'] }] },
    );
    return withSchema([Wine], async () => {
      for (const wine of await Factory.createList(Wine, 60)) {
        expect(wine.city).not.to.match(/ [\dA-Z]{4,}$/);
        expect(wine.year).to.be.within(1995, 2025);
      }
      await Factory.createList(Wine, 60, { code: 'A', city: 'Porto' });
    });
  });
});

describe('the dates of a seed', () => {
  const Token = entity('Token', { createdAt: moment, expiresAt: moment });
  const drawn = async (orm, seed) => {
    await Factory.setup({ orm, factories: false, seed });
    return Factory.attributesFor(Token);
  };

  for (const kind of ['that a run chose', 'that a person typed']) {
    it(`come back on another day, for one ${kind}`, () =>
      withSchema([Token], async orm => {
        await Factory.setup({ orm, factories: false });
        const seed = kind.endsWith('typed') ? 42 : Factory.seed;
        const today = await drawn(orm, seed);
        expectInOrder(today.createdAt, new Date(), today.expiresAt);
        const now = Date.now() + DAY;
        const clock = mock.method(Date, 'now', () => now);
        try {
          expect(await drawn(orm, seed)).to.eql(today);
        } finally {
          clock.mock.restore();
        }
      }));
  }
});

import { expect } from 'chai';
import { Type } from 'class-transformer';
import * as v from 'class-validator';
import fc from 'fast-check';
import { Factory } from 'mikro-factory';
import { z } from 'zod';
import { factory } from '../support/helpers.js';
import { dto, objections } from '../support/validation.js';

const range = (min, max, width) =>
  fc.tuple(fc.integer({ min, max }), fc.nat(width)).map(([low, more]) => [low, low + more]);
const PATTERNS = [
  /^[a-z0-9]+(?:-[a-z0-9]+)*$/,
  /^\d+$/,
  /^(?=.*[A-Z])(?=.*\d)(?=.*[^\w\s]).{4,}$/,
  /^[\w.]+$/,
  /[A-Z]/,
];

/** Rules that can be met, each in the words of both libraries. */
const scalar = fc.oneof(
  range(0, 300, 20).map(([min, max]) => ({ cv: o => [v.Length(min, max, o)], zod: z.string().min(min).max(max) })),
  range(-1e6, 1e6, 50).map(([min, max]) => ({
    cv: o => [v.IsInt(o), v.Min(min, o), v.Max(max, o)],
    zod: z.int().min(min).max(max),
  })),
  range(-300, 300, 9).map(([low, high]) => ({
    cv: o => [v.IsNumber({ maxDecimalPlaces: 2 }, o), v.Min(low / 100, o), v.Max((high + 1) / 100, o)],
    zod: z
      .number()
      .gt(low / 100)
      .lt((high + 1) / 100),
  })),
  range(2, 500, 5000).map(([step, min]) => ({
    cv: o => [v.IsDivisibleBy(step, o), v.Min(min, o)],
    zod: z.int().multipleOf(step).min(min),
  })),
  fc.tuple(fc.constantFrom(...PATTERNS), range(6, 30, 10)).map(([pattern, [min, max]]) => ({
    cv: o => [v.Matches(pattern, o), v.Length(min, max + 3, o)],
    zod: z
      .string()
      .regex(pattern)
      .min(min)
      .max(max + 3),
  })),
  range(10, 50, 10).map(([min, max]) => ({
    cv: o => [v.IsEmail({}, o), v.Length(min, max + 2, o)],
    zod: z
      .email()
      .min(min)
      .max(max + 2),
  })),
  fc.uniqueArray(fc.string(), { minLength: 1 }).map(items => ({ cv: o => [v.IsIn(items, o)], zod: z.literal(items) })),
  range(0, 40_000, 400).map(days => {
    const [min, max] = [new Date(days[0] * 864e5), new Date((days[1] + 1) * 864e5)];
    return {
      cv: o => [Type(() => Date), v.MinDate(min, o), v.MaxDate(max, o)],
      zod: z.coerce.date().min(min).max(max),
    };
  }),
  fc.constantFrom(
    { cv: o => [v.IsUUID('4', o)], zod: z.uuidv4() },
    { cv: o => [v.IsUrl({}, o)], zod: z.url() },
    { cv: o => [v.IsBoolean(o)], zod: z.boolean() },
    { cv: o => [v.IsDateString({}, o)], zod: z.iso.datetime() },
  ),
);

const KEYS = ['name', 'email', 'price', 'age', 'createdAt', 'code', 'value'];
const mapValues = (data, map) => Object.fromEntries(Object.entries(data).map(([key, value]) => [key, map(value)]));

function object(depth) {
  const nested = () =>
    object(depth - 1).map(({ Dto, zod }) => ({ cv: o => [v.IsObject(o), v.ValidateNested(o), Type(() => Dto)], zod }));
  const item = depth > 0 ? fc.oneof(scalar, scalar, nested()) : scalar;
  const list = fc.tuple(item, range(0, 4, 2)).map(([{ cv, zod }, [min, max]]) => ({
    cv: () => [v.ArrayMinSize(min), v.ArrayMaxSize(max), ...cv({ each: true })],
    zod: z.array(zod).min(min).max(max),
  }));
  return fc.dictionary(fc.constantFrom(...KEYS), fc.oneof(item, item, list), { minKeys: 1, maxKeys: 4 }).map(rules => ({
    Dto: dto(mapValues(rules, ({ cv }) => cv())),
    zod: z.strictObject(mapValues(rules, ({ zod }) => zod)),
  }));
}

describe('random validation rules', () => {
  const options = { seed: 1, numRuns: 150, endOnFailure: true };

  it('are met in the eyes of class-validator', () => {
    fc.assert(
      fc.property(object(2), ({ Dto }) => void expect(objections(Dto, Factory.attributesFor(Dto))).to.eql([])),
      options,
    );
  });

  it('are met in the eyes of Zod', () => {
    fc.assert(
      fc.property(
        object(2),
        ({ zod }) => void zod.parse(JSON.parse(JSON.stringify(factory({}, { schema: zod }).build()))),
      ),
      options,
    );
  });
});

import { expect } from 'chai';
import { Factory, omit } from 'mikro-factory';
import { z } from 'zod';
import { factory, fails } from '../support/helpers.js';

const valid = (schema, value) =>
  expect(schema.safeParse(value).error?.message, JSON.stringify(value)).to.equal(undefined);

describe('the schema of a definition', () => {
  const schema = z.strictObject({
    email: z.email(),
    title: z.string().min(3),
    note: z.string().optional(),
    page: z.number().default(1),
    size: z.string().regex(/^\d+$/).transform(Number),
    due: z.coerce.date().min(new Date('2040-01-01')),
    address: z.object({ city: z.string(), zip: z.string().length(5) }),
    lines: z.array(z.object({ id: z.uuid(), quantity: z.int().positive() })).min(2),
  });
  const body = factory({}, { schema });

  it('fills what the input side requires', async () => {
    const payload = await Factory.payloadFor(body);
    valid(schema, payload);
    expect(payload).to.have.keys('email', 'title', 'size', 'due', 'address', 'lines');
    expect(body.build().due).to.be.instanceOf(Date);
  });

  it('keeps the filled siblings of nested overrides', () => {
    const made = Factory.build(body, { note: 'n', address: { city: 'Oslo' }, lines: [{ quantity: 2 }, {}, {}] });
    valid(schema, made);
    expect([made.note, made.address.city, made.lines[0].quantity, made.lines.length]).to.eql(['n', 'Oslo', 2, 3]);
  });

  it("merges a nested override with the definition's object", () => {
    const local = factory({ address: { city: 'Oslo' } }, { schema });
    expect(Factory.build(local, { address: { zip: '1' } }).address).to.eql({ city: 'Oslo', zip: '1' });
  });

  it('is held to its JSON Schema when it can only answer later', async () => {
    const made = name => factory({}, { schema: z.object({ name: name.refine(async () => true) }) }).build();
    expect(made(z.string().length(40)).name).to.have.length(40);
    await fails(() => made(z.string().min(5).max(3)), 'MISSING_ATTRIBUTE', 'name', 'maxLength');
    await fails(() => made(z.string().refine(() => expect.fail('boom'))), 'MISSING_ATTRIBUTE', 'boom');
  });

  it('lets definitions and overrides win, also invalid ones', async () => {
    const child = factory({ email: 'nope' }, { parent: body });
    for (const bad of [{ address: 'x' }, { address: null }, { lines: [] }, { lines: [0] }, { title: 7 }])
      expect(Factory.build(child, bad)).to.deep.include({ email: 'nope', ...bad });
    expect(Factory.build(body, { email: omit })).not.to.have.property('email');
    expect(Factory.build(body, { address: { zip: omit } }).address).to.have.keys('city');
    await fails(() => Factory.build(body, { emial: 'a' }), 'UNKNOWN_ATTRIBUTE', 'Did you mean "email"');
  });

  it('gives closures the filled values, and takes other factories', async () => {
    const address = factory({ city: 'Oslo' }, { schema: schema.shape.address });
    const noted = factory({ note: self => self.title, address }, { schema });
    for (const made of [noted.build(), noted.attributesFor(), await Factory.payloadFor(noted)]) {
      valid(schema, made);
      expect([made.note, made.address.city]).to.eql([made.title, 'Oslo']);
    }
  });

  it('takes the branch of a union that the overrides name', () => {
    const union = z.discriminatedUnion('kind', [
      z.object({ kind: z.literal('card'), last4: z.string().length(4) }),
      z.object({ kind: z.literal('bank'), iban: z.string() }),
    ]);
    const payment = factory({}, { schema: union });
    expect(payment.build()).to.have.keys('kind', 'last4');
    expect(Factory.build(payment, { kind: 'bank' })).to.have.keys('kind', 'iban');
    expect(Factory.build(payment, { iban: 'x' })).to.eql({ kind: 'bank', iban: 'x' });
  });

  it('meets refinements across properties, unless an override breaks them', () => {
    const refined = z
      .object({ password: z.string().min(12), confirmPassword: z.string(), from: z.int(), to: z.int() })
      .refine(each => each.password === each.confirmPassword, { path: ['confirmPassword'] })
      .refine(each => each.from < each.to);
    const form = factory({}, { schema: refined });
    for (const made of Factory.buildList(form, 10)) valid(refined, made);
    valid(refined, Factory.build(form, { password: () => 'a long enough one' }));
    expect(Factory.build(form, { from: 2, to: 1 })).to.include({ from: 2, to: 1 });
  });

  it('gets each kind of value', () => {
    const Tree = z.object({
      get children() {
        return z.array(Tree);
      },
      get next() {
        return Tree.nullable();
      },
    });
    const formats =
      'url httpUrl uuid uuidv7 guid ulid cuid2 nanoid ipv4 ipv6 cidrv4 base64 base64url e164 jwt emoji hostname hex';
    const kinds = [
      ...formats.split(' ').map(name => z[name]()),
      ...['date', 'time', 'datetime', 'duration'].map(name => z.iso[name]()),
      ...[Tree, z.bigint().min(5n), z.any(), z.null(), z.tuple([z.string(), z.int()]), z.record(z.string(), z.int())],
      ...[z.record(z.enum(['a', 'b']), z.int()), z.object({ a: z.int() }).and(z.object({ b: z.int() }))],
      ...[z.string().startsWith('a.').endsWith('z'), z.string().uppercase(), z.string().regex(/^\p{Lu}\p{L}+$/u)],
      ...[
        z.number().gt(0).lt(0.01),
        z.number().multipleOf(0.25),
        z.literal(false),
        z.stringbool(),
        z.string().trim().pipe(z.email()),
      ],
    ];
    const all = z.object(Object.fromEntries(kinds.map((kind, i) => [`p${i}`, kind])));
    for (const made of Factory.buildList(factory({}, { schema: all }), 5))
      expect(all.safeParse(made).error).to.equal(undefined);
  });

  const allValid = (rules, overrides = {}) => {
    for (const made of Factory.buildList(factory({}, { schema: rules }), 20, overrides)) valid(rules, made);
  };

  it('never runs a pattern on a text that would make it hang, not even on a given one', () => {
    const worded = z.object({
      bio: z.string().regex(/^(\w+\s?)*$/),
      url: z
        .string()
        .regex(/^([a-z]+-?)+$/)
        .min(40),
    });
    allValid(worded);
    const bio = `${'word'.repeat(20)}!`;
    const made = Factory.build(factory({}, { schema: worded }), { bio });
    expect(made.bio).to.equal(bio);
    valid(worded, { ...made, bio: 'Fine' });
  });

  it('ends a recursive union whose leaf comes last', () => {
    const filter = z.lazy(() =>
      z.union([
        z.object({ not: filter }),
        z.object({ all: z.array(filter).min(2) }),
        z.object({ is: z.object({ id: z.int() }) }),
      ]),
    );
    allValid(z.object({ filter }));
  });

  it('finds a rare valid value with every seed', () => {
    allValid(z.object({ page: z.string().transform(Number).pipe(z.int().min(200).max(205)) }));
    allValid(
      z.object({
        answer: z
          .int()
          .min(1)
          .max(150)
          .refine(n => n === 142),
      }),
    );
  });

  it('repeats a confirmed property, also beside an invalid override', () => {
    const fields = z.object({ age: z.int(), passwordConfirmation: z.string(), password: z.string().min(8) });
    const signUp = fields.refine(each => each.password === each.passwordConfirmation);
    allValid(signUp);
    const form = factory({}, { schema: signUp });
    valid(signUp, { ...Factory.build(form, { age: 'old' }), age: 1 });
    expect(Factory.build(form, { passwordConfirmation: 'other' }).password).not.to.equal('other');
  });

  it('fits the rest to a valid override, or fails', async () => {
    const customer = z.object({ kind: z.enum(['person', 'firm']), vat: z.string().optional() });
    allValid(
      customer.refine(each => each.kind !== 'firm' || each.vat, { path: ['vat'] }),
      { kind: 'firm' },
    );
    const period = z.object({ from: z.iso.date(), to: z.iso.date() });
    for (const path of [[], ['from'], ['to']])
      for (const given of [{ from: '2999-01-01' }, { to: '1900-01-01' }])
        allValid(
          period.refine(each => each.from < each.to, { path }),
          given,
        );
    const never = customer.refine(each => each.kind !== 'firm' || each.vat === 'DE1', { path: ['vat'] });
    await fails(() => Factory.build(factory({}, { schema: never }), { kind: 'firm' }), 'MISSING_ATTRIBUTE', 'vat');
  });

  it('meets a refinement with no path, or fails unless it has read only given values', async () => {
    const customer = z.object({ kind: z.enum(['person', 'firm']), vat: z.string().optional() });
    allValid(
      customer.refine(each => each.kind !== 'firm' || each.vat),
      { kind: 'firm' },
    );
    const never = customer.refine(({ kind, vat }) => kind !== 'firm' || vat === 'DE1', 'No VAT number');
    const flat = factory({}, { schema: never });
    await fails(() => Factory.build(flat, { kind: 'firm' }), 'MISSING_ATTRIBUTE', 'vat', 'No VAT number');
    const nested = factory({}, { schema: z.object({ buyers: z.array(never) }) });
    await fails(() => Factory.build(nested, { buyers: [{ kind: 'firm' }] }), 'MISSING_ATTRIBUTE', 'buyers.0.vat');
    expect(Factory.build(flat, { kind: 'firm', vat: 'x' })).to.eql({ kind: 'firm', vat: 'x' });
    expect(Factory.build(flat, { kind: 'firm', vat: omit })).to.eql({ kind: 'firm' });
    const terms = z.object({ name: z.string(), agrees: z.boolean() }).refine(each => each.agrees);
    expect(Factory.build(factory({}, { schema: terms }), { agrees: false }).agrees).to.equal(false);
    expect(never.safeParse({ kind: 'firm' }).error.issues[0].path).to.eql([]);
  });

  it('lets an override fail a refinement whose tests the filled properties pass', () => {
    const pair = z.object({ a: z.int(), b: z.int(), name: z.string() });
    const refined = [
      pair.refine(each => each.a > 50 && each.b > 0),
      pair.refine(({ b, name, a }) => b > 0 && name.length > 0 && a > 0),
      pair.refine(each => each.a > 0 && each.a < each.b),
      pair.superRefine(({ a, b }, context) => void ((a <= 0 || b <= 0) && context.addIssue('Too small'))),
    ];
    for (const rules of refined) {
      const made = Factory.build(factory({}, { schema: rules }), { b: -1 });
      expect(made.b).to.equal(-1);
      valid(rules, { ...made, b: made.a + 1 });
      const nested = factory({}, { schema: z.object({ lines: z.array(rules).optional() }) });
      expect(Factory.build(nested, { lines: [{ b: -1 }] }).lines[0].b).to.equal(-1);
    }
  });

  it('fails if an override makes a refinement ask more of a filled property', async () => {
    const order = z.object({ country: z.enum(['US', 'NL']), zip: z.string(), amount: z.int(), fee: z.int() });
    const cases = [
      [({ amount, zip }) => zip === 'HQ' || amount < 1e12, { amount: 1e12 }, 'zip'],
      [({ country, zip }) => (country === 'NL' ? zip === '1011 AB' : zip.length > 0), { country: 'NL' }, 'zip'],
      [({ amount, fee }) => amount === fee * 2, { amount: 2e12 }, 'fee'],
    ];
    for (const [rule, given, name] of cases)
      await fails(() => Factory.build(factory({}, { schema: order.refine(rule) }), given), 'MISSING_ATTRIBUTE', name);
  });

  it('finds a total that a refinement works out', () => {
    const line = z.object({ price: z.int().positive(), quantity: z.int().positive(), total: z.int() });
    allValid(line.refine(each => each.total === each.price * each.quantity));
  });

  it('gives a refinement short texts first', () => {
    const seen = [];
    const review = z.string().refine(text => seen.push(text));
    allValid(z.object({ review }));
    expect(Math.max(...seen.map(text => text.length))).to.be.at.most(20);
    allValid(z.object({ token: z.string().refine(text => text.length === 32) }));
  });

  it('names a rule that cannot be met', async () => {
    const coupon = factory(
      {},
      { schema: z.object({ a: z.object({ code: z.string().refine(code => code === 'SAVE', 'No coupon') }) }) },
    );
    await fails(() => coupon.build(), 'MISSING_ATTRIBUTE', 'a.code', 'No coupon');
    expect(Factory.build(coupon, { a: { code: 'SAVE' } })).to.eql({ a: { code: 'SAVE' } });
    const never = z.object({ a: z.int(), b: z.int() }).refine(() => false, 'Never');
    await fails(() => factory({ a: 1 }, { schema: never }).build(), 'MISSING_ATTRIBUTE', 'Never');
  });

  it('is refused unless it is a Standard JSON Schema of an object', async () => {
    await fails(() => factory({}, { schema: { type: 'object' } }).build(), 'INVALID_INPUT', '~standard.jsonSchema');
    await fails(() => factory({}, { schema: z.string() }).build(), 'INVALID_INPUT', 'no object');
  });
});

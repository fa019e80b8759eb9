import { expect } from 'chai';
import { Transform, Type } from 'class-transformer';
import * as v from 'class-validator';
import { Factory, omit } from 'mikro-factory';
import { factory, fails } from '../support/helpers.js';
import { decorate, dto, objections } from '../support/validation.js';

const custom = (name, validate, constraints = []) => v.ValidateBy({ name, constraints, validator: { validate } });
const typed = type => Reflect.metadata('design:type', type);

describe('classes with class-validator decorators', () => {
  const Address = dto({ city: [v.IsString(), v.MaxLength(20)], zip: [v.IsPostalCode('US')] });
  const Line = dto({ quantity: [v.IsInt(), v.Min(1), v.Max(5)], sku: [v.Matches(/^[A-Z]{3}-\d{4}$/)] });
  const Order = dto({
    email: [v.IsEmail()],
    note: [v.IsOptional(), v.IsString()],
    due: [Type(() => Date), v.IsDate(), v.MinDate(() => new Date())],
    address: [v.ValidateNested(), Type(() => Address)],
    billing: [v.IsOptional(), v.ValidateNested(), Type(() => Address)],
    lines: [v.ArrayMinSize(2), v.ValidateNested({ each: true }), Type(() => Line)],
  });

  it('never run a pattern on a text that would make it hang', () => {
    const Listing = dto({ userAgent: [v.Matches(/^(\w+\s?)*$/)], review: [v.Matches(/^(\w+\s?)*$/)] });
    for (const made of Factory.buildList(Listing, 20)) expect(v.validateSync(made)).to.eql([]);
  });

  it('give a custom rule short texts, and stop it if it hangs on a long one', async () => {
    const worded = custom('isWorded', text => /^(\w+\s?)*$/.test(text));
    const Listing = dto({ userAgent: [worded], review: [worded] });
    for (const made of Factory.buildList(Listing, 20)) expect(v.validateSync(made)).to.eql([]);
    const Key = dto({ hash: [v.IsHash('sha256'), custom('isTagged', text => /^([\da-f]+)+!$/.test(text))] });
    await fails(() => Factory.build(Key), 'MISSING_ATTRIBUTE', 'isTagged of Dto.hash was stopped');
  });

  it('repeat a confirmed property', () => {
    const made = Factory.build(dto({ confirmPassword: [v.IsString()], password: [v.MinLength(8)] }));
    expect(made.confirmPassword).to.equal(made.password);
  });

  it('are filled with no definition, as payloads and as instances', async () => {
    const body = await Factory.payloadFor(Order);
    expect(objections(Order, body)).to.eql([]);
    expect(body).to.have.keys('email', 'due', 'address', 'lines');
    expect(body.due).to.be.a('string');
    const order = Factory.build(Order);
    expect(v.validateSync(order)).to.eql([]);
    expect(order.lines[1]).to.be.instanceOf(Line);
  });

  it('keep the filled siblings of nested overrides', () => {
    const body = Factory.attributesFor(Order, { billing: { city: 'Oslo' }, lines: [{ quantity: 2 }, {}, {}] });
    expect(objections(Order, body)).to.eql([]);
    expect([body.billing.city, body.lines[0].quantity, body.lines.length]).to.eql(['Oslo', 2, 3]);
  });

  it('let definitions and overrides win, also invalid ones', () => {
    const order = factory({ email: 'nope' }, { class: Order });
    for (const bad of [
      { address: 'x' },
      { address: null },
      { address: [] },
      { lines: 'x' },
      { lines: {} },
      { lines: [1, null] },
    ])
      expect(Factory.attributesFor(order, bad)).to.deep.include({ email: 'nope', ...bad });
    expect(Factory.attributesFor(order, { address: { zip: omit } }).address).to.have.keys('city');
    expect(factory({}, { class: Order, autofill: false }).attributesFor()).to.eql({});
  });

  it('inherit rules, and take types from the compiler', () => {
    const Child = decorate(class Child extends Line {}, {
      count: [v.IsNotEmpty(), typed(Number)],
      home: [v.ValidateNested(), typed(Address)],
      tags: [v.IsString({ each: true }), typed(Array)],
    });
    const child = Factory.build(Child);
    expect(v.validateSync(child)).to.eql([]);
    expect([typeof child.count, child.home.constructor, typeof child.tags[0]]).to.eql(['number', Address, 'string']);
  });

  it('keep an initial value only if it is valid', () => {
    class Query {
      page = 1;
      term = '';
    }
    const query = Factory.build(decorate(Query, { page: [v.IsInt()], term: [v.IsNotEmpty()] }));
    expect(query.page).to.equal(1);
    expect(query.term).not.to.equal('');
  });

  it('follow a discriminator, and end a class that holds itself', () => {
    const [Cat, Dog] = [dto({ lives: [v.IsInt()] }), dto({ breed: [v.IsString()] })];
    const subTypes = [
      { name: 'cat', value: Cat },
      { name: 'dog', value: Dog },
    ];
    const Owner = dto({
      pet: [v.ValidateNested(), Type(() => Object, { discriminator: { property: 'kind', subTypes } })],
    });
    expect(Factory.attributesFor(Owner).pet).to.have.keys('kind', 'lives');
    expect(Factory.attributesFor(Owner, { pet: { kind: 'dog' } }).pet).to.have.keys('kind', 'breed');
    const Tree = dto({ children: [v.IsArray(), v.ValidateNested(), Type(() => Tree)] });
    expect(Factory.attributesFor(Tree)).to.eql({ children: [] });
  });

  it('ask custom rules, which may read other properties', () => {
    const SignUp = dto({
      again: [custom('match', (value, { object }) => value === object.password, ['password'])],
      password: [v.IsStrongPassword()],
      even: [v.IsInt(), custom('isEven', value => value % 2 === 0)],
      free: [v.IsEmail(), custom('isFree', async () => expect.fail('it was asked'))],
    });
    const body = Factory.attributesFor(SignUp);
    expect([body.again, Math.abs(body.even % 2)]).to.eql([body.password, 0]);
  });

  it('name a rule that cannot be met', async () => {
    const Coupon = dto({ code: [v.IsString(), custom('isCoupon', value => value === 'SAVE')] });
    await fails(() => Factory.build(Coupon), 'MISSING_ATTRIBUTE', 'Dto.code', 'isCoupon', 'code: ...');
    expect(Factory.build(Coupon, { code: 'SAVE' }).code).to.equal('SAVE');
    await fails(() => Factory.build(dto({ n: [v.Min(5), v.Max(4)] })), 'MISSING_ATTRIBUTE', 'max(4)');
    await fails(() => Factory.build(dto({ a: [v.ValidateNested()] })), 'MISSING_ATTRIBUTE', '@Type');
    const lines = [v.IsArray(), v.ValidateNested(), Type(() => Line), custom('isBalanced', () => false)];
    await fails(() => Factory.build(dto({ lines })), 'MISSING_ATTRIBUTE', 'isBalanced');
  });

  it('get values that are still valid after a Transform', async () => {
    const Halved = dto({ n: [Transform(({ value }) => value / 2), v.IsInt()] });
    for (const body of Factory.attributesForList(Halved, 20)) expect(objections(Halved, body)).to.eql([]);
    const Split = dto({ tags: [Transform(({ value }) => value.split(',')), v.IsArray()] });
    await fails(Factory.payloadFor(Split), 'MISSING_ATTRIBUTE', 'Transform of Dto.tags');
  });

  it('get each format', () => {
    const plain = `Email Url FQDN UUID MongoId DateString ISO8601 RFC3339 MilitaryTime TimeZone IP Port MACAddress PhoneNumber
      MobilePhone StrongPassword Alpha Alphanumeric Ascii NumberString Octal Decimal Currency BooleanString Hexadecimal HexColor
      RgbColor HSL Base64 Base32 Base58 JSON JWT DataURI MimeType SemVer Locale ISO6391 ISO31661Alpha2 ISO31661Alpha3
      ISO31661Numeric ISO4217CurrencyCode LatLong Latitude Longitude CreditCard IBAN BIC ISBN EAN ISSN ISIN ISRC EthereumAddress
      BtcAddress Lowercase Uppercase Object NotEmptyObject Defined NotEmpty Empty Negative Positive Boolean Array`;
    const regions = 'US CA GB DE FR ES IT NL PL BR IN CN JP AU RU UA TR KR VN'.split(' ');
    const decorators = [
      ...plain.split(/\s+/).map(name => v[`Is${name}`]()),
      ...regions.map(region => v.IsPhoneNumber(region)),
      ...['US', 'DE', 'GB', 'CA', 'NL', 'PL', 'BR', 'JP'].map(region => v.IsPostalCode(region)),
      ...['md5', 'sha1', 'sha256'].map(name => v.IsHash(name)),
      ...[
        v.IsUUID('7'),
        v.IsIP(6),
        v.IsUrl({ protocols: ['wss'], host_whitelist: ['example.org'] }),
        v.IsISBN(10),
        v.IsMobilePhone('de-DE'),
        v.IsStrongPassword({ minLength: 30 }),
      ],
    ];
    const All = dto(Object.fromEntries(decorators.map((decorator, i) => [`p${i}`, [decorator]])));
    for (const body of Factory.attributesForList(All, 5)) expect(objections(All, body)).to.eql([]);
  });
});

import type { Faker } from '@faker-js/faker';
import { isData } from '../../support/values.js';
import { drawTime } from '../believable/dates.js';

type Format = (faker: Faker, ...args: readonly unknown[]) => string;

/** Fills one of the templates that `|` separates, with a digit for `#` and a letter for `?`. */
function like(templates: string): Format {
  return faker => faker.helpers.replaceSymbols(faker.helpers.arrayElement(templates.split('|')));
}

const hex = (faker: Faker, length: number): string => faker.string.hexadecimal({ length, prefix: '', casing: 'lower' });
const word = (faker: Faker): string => faker.string.alpha({ length: { min: 1, max: 8 }, casing: 'lower' });
const base64 = (faker: Faker): string => btoa(faker.string.alpha(3 * faker.number.int({ min: 1, max: 8 })));
const moment = (faker: Faker): string => new Date(drawTime(faker, 'other')).toISOString();
const option = (options: unknown, key: string): unknown => (isData(options) ? options[key] : undefined);

const HASH_LENGTHS: Record<string, number> = { crc32: 8, crc32b: 8, sha1: 40, ripemd160: 40, tiger160: 40 };

const PHONES: Record<string, string> = {
  US: '+1212736####',
  CA: '+1416736####',
  GB: '+447400######',
  DE: '+491512#######',
  FR: '+33612######',
  ES: '+34612######',
  IT: '+39312#######',
  NL: '+31612######',
  PL: '+48512######',
  BR: '+5511961######',
  IN: '+9181234#####',
  CN: '+86131########',
  JP: '+819012######',
  AU: '+61412######',
  RU: '+7912#######',
  UA: '+38050#######',
  TR: '+90532#######',
  KR: '+821020######',
  VN: '+84912######',
};

function phone(faker: Faker, region: unknown): string {
  return faker.helpers.replaceSymbols(PHONES[String(region).slice(-2)] ?? '+1212736####');
}

function url(faker: Faker, options: unknown): string {
  const listed = (key: string): string[] => [option(options, key)].flat().filter(each => typeof each === 'string');
  const protocol = listed('protocols').find((each, _, all) => each === 'https' || !all.includes('https')) ?? 'https';
  const host = listed('host_whitelist')[0] ?? faker.helpers.arrayElement(['example.com', 'a.test']);
  return `${protocol}://${host}${option(options, 'require_port') ? ':8080' : ''}/${word(faker)}`;
}

function uuid(faker: Faker, versions: unknown): string {
  const version = /^\d$/.exec(String([versions].flat()[0]))?.[0] ?? '4';
  return faker.string.uuid().replace(/(?<=^.{14})./, version);
}

function password(faker: Faker, options: unknown): string {
  const some = (characters: string, key: string, least: number): string =>
    faker.string.fromCharacters(characters, Math.max(least, Number(option(options, key) ?? 0)));
  const rest = some('ABCDEFGH', 'minUppercase', 1) + some('23456789', 'minNumbers', 1) + some('!#$%', 'minSymbols', 1);
  const length = Number(option(options, 'minLength') ?? 8) + faker.number.int(4);
  return some('abcdefghkmnpqrstuvwxyz', 'minLowercase', Math.max(1, length - rest.length)) + rest;
}

/** By the names of class-validator and JSON Schema, in lower case without `is` or dashes. Retries find check digits. */
const FORMATS: Record<string, Format> = {
  email: faker => `${word(faker)}@${faker.helpers.arrayElement(['example.com', 'a.test'])}`,
  'url uri urireference': url,
  'fqdn hostname': faker => `${word(faker)}.example.com`,
  'uuid guid': uuid,
  ulid: faker => faker.string.ulid(),
  mongoid: faker => hex(faker, 24),
  'datestring iso8601 rfc3339 datetime': faker => moment(faker).slice(0, faker.helpers.arrayElement([24, 24, 10])),
  date: faker => moment(faker).slice(0, 10),
  time: faker => moment(faker).slice(11, 19),
  militarytime: faker => moment(faker).slice(11, 16),
  duration: like('P1#D'),
  timezone: faker => faker.location.timeZone(),
  ip: (faker, version) => (String(version) === '6' ? faker.internet.ipv6() : faker.internet.ipv4()),
  ipv4: faker => faker.internet.ipv4(),
  ipv6: faker => faker.internet.ipv6(),
  port: faker => String(faker.internet.port()),
  macaddress: faker => faker.internet.mac(),
  'phonenumber mobilephone e164': phone,
  postalcode: like('#####|####|######|###|#####-###|##-###|###-####|#### ??|?#? #?#|??# #??'),
  strongpassword: password,
  alpha: word,
  'alphanumeric ascii': faker => faker.string.alphanumeric({ length: { min: 1, max: 12 } }),
  'numberstring octal': faker => faker.string.fromCharacters('1234567', { min: 1, max: 6 }),
  'decimal currency': like('1#.##|#.##|#.#|#.###|#.####'),
  booleanstring: like('true|false'),
  hexadecimal: faker => hex(faker, 8),
  hexcolor: faker => `#${hex(faker, 6)}`,
  rgbcolor: like('rgb(1##,1##,1##)'),
  hsl: like('hsl(1##,5#%,5#%)'),
  hash: (faker, name) => hex(faker, HASH_LENGTHS[String(name)] ?? Number(/\d{3}/.exec(String(name))?.[0] ?? 128) / 4),
  'base64 base64url': base64,
  base32: like('????????'),
  base58: faker => faker.string.fromCharacters('abcdefghijk123456789', 12),
  'json jsonstring': faker => JSON.stringify({ [word(faker)]: word(faker) }),
  jwt: faker => faker.internet.jwt(),
  datauri: faker => `data:text/plain;base64,${base64(faker)}`,
  mimetype: faker => faker.system.mimeType(),
  semver: faker => faker.system.semver(),
  locale: like('en-US|en-GB|de-DE|fr-FR|pt-BR|en|de'),
  iso6391: like('en|de|fr|es|pt|ja'),
  iso31661alpha2: faker => faker.location.countryCode('alpha-2'),
  iso31661alpha3: faker => faker.location.countryCode('alpha-3'),
  iso31661numeric: faker => faker.location.countryCode('numeric'),
  iso4217currencycode: faker => faker.finance.currencyCode(),
  latlong: faker => `${faker.location.latitude()},${faker.location.longitude()}`,
  creditcard: faker => faker.finance.creditCardNumber('4##############L'),
  iban: faker => faker.finance.iban(),
  bic: faker => faker.finance.bic(),
  isbn: (faker, version) => faker.commerce.isbn(String(version) === '10' ? 10 : 13),
  ean: like('400##########'),
  issn: like('####-####'),
  isin: like('US##########'),
  isrc: like('US???#######'),
  ethereumaddress: faker => `0x${hex(faker, 40)}`,
  btcaddress: faker => faker.finance.bitcoinAddress(),
  emoji: faker => faker.internet.emoji(),
};

const BY_NAME = new Map(
  Object.entries(FORMATS).flatMap(([names, format]) => names.split(' ').map(name => [name, format] as const)),
);

export function formatNamed(name: string): Format | undefined {
  return BY_NAME.get(name.replace(/^is(?=[A-Z])|[-_]/g, '').toLowerCase());
}

import type { Faker } from '@faker-js/faker';
import { FAKES } from '../../support/fakes.js';
import { byEnding } from './subject.js';
import { COUNTRIES, COUNTRIES_ALPHA_3, CURRENCIES, LANGUAGES, TEMPLATES, TIMES, WORDS } from './words.js';

type Fake = (faker: Faker) => string;

type NameRole = 'first' | 'last' | 'person' | 'username' | 'email' | 'company' | 'title' | 'slug';
type RegionRole = 'place' | 'country' | 'countryCode' | 'currency' | 'currencyName' | 'currencySymbol';
type FormatRole = 'url' | 'domain' | 'file' | 'uuid' | 'phone' | 'ip' | 'color' | 'code' | 'digits' | 'token';

/** The kind of a text. Names and regions agree with other columns, and a format is kept when a text is made unique. */
export type TextRole = NameRole | RegionRole | FormatRole;

export interface TextGuess {
  /** One expression that uses nothing but `faker`, since `generate` writes its source. */
  readonly fake: Fake;
  /** The text before the fake, made from the words of the entity's name and the property's. */
  readonly prefix?: (owner: string, property: string) => string;
  readonly role?: TextRole;
  /** The texts that it picks from, if it does. */
  readonly among?: readonly string[];
  /** The format that it fills in, if it does, as in `TEMPLATES`. */
  readonly template?: string;
  /** The real values that a unique column goes through first. */
  readonly standard?: readonly string[];
  /** What to use instead in a column shorter than this. */
  readonly short?: readonly [length: number, guess: TextGuess];
}

const text = (fake: Fake, role?: TextRole): TextGuess => ({ fake, role });
const oneOf = (among: readonly string[], role?: TextRole): TextGuess => ({
  fake: faker => faker.helpers.arrayElement(among),
  among,
  role,
});
const hours = (from: number, to: number): TextGuess => ({ ...oneOf(TIMES.slice(from, to)), standard: TIMES });

const numbered = (prefix: TextGuess['prefix'], role?: TextRole): TextGuess => ({
  fake: faker => faker.string.numeric({ length: 4, allowLeadingZeros: false }),
  prefix,
  role,
});
export const capitalized = (words: string): string => words.charAt(0).toUpperCase() + words.slice(1);
const joined = (words: string, joint: string): string => words.replaceAll(' ', joint) + joint;

/** A text of unknown meaning repeats its property's name, as in "Sales channel 4821". */
export const ANY_TEXT = numbered((_, property) => `${capitalized(property)} `);

function like(template: string): TextGuess {
  return { fake: faker => faker.helpers.replaceSymbols(template), template, short: [template.length, ANY_TEXT] };
}

const alpha2 = { ...oneOf(COUNTRIES.slice(0, 15), 'countryCode'), standard: COUNTRIES };
const alpha3: TextGuess = {
  ...oneOf(COUNTRIES_ALPHA_3, 'countryCode'),
  standard: COUNTRIES_ALPHA_3,
  short: [3, alpha2],
};
const stateCode = text(faker => faker.location.state({ abbreviated: true }), 'place');
const person = text(faker => `${faker.person.firstName()} ${faker.person.lastName()}`, 'person');
const company = text(faker => faker.company.name(), 'company');
const email = text(FAKES.email, 'email');
const phone = text(
  faker => `+1${faker.helpers.arrayElement([212, 312, 415, 617])}55501${faker.string.numeric(2)}`,
  'phone',
);
const token = text(faker => faker.string.alphanumeric(32), 'token');
// `Course.name` and `Lesson.courseName` both give "Course 4821".
const title = numbered(
  (owner, property) =>
    `${capitalized(property.replace(/ ?\b(display |short )?(name|title)$/, '') || owner || property)} `,
  'title',
);
const file = text(faker => `document-${faker.string.numeric(6)}.pdf`, 'file');
const image = text(faker => `https://example.com/images/${faker.string.numeric(6)}.jpg`, 'url');

const PEOPLE = `user|person|people|customer|client|contact|member|employee|author|owner|guest|student|teacher|patient|doctor|driver|\
lead|admin|manager|staff|recipient|sender|passenger|attendee|subscriber|candidate|player|buyer|holder|\
cardholder|reviewer|instructor|artist|actor|writer|participant|visitor|assignee|address|billing|shipping|full|profile`;
const COMPANIES = `company|organi[sz]ation|org|business|tenant|workspace|vendor|supplier|manufacturer|brand|\
merchant|seller|store|shop|publisher|employer|agency|partner|bank|legal`;
const PRODUCTS = 'product|(order|cart|line|invoice) item|(order|invoice) line|variant|sku';
const PLACES = `address|location|warehouse|venue|property|listing|branch|office|site|hotel|restaurant|school|clinic|\
hospital|facility`;
const IMAGES = 'avatar|image|img|photo|picture|logo|thumbnail|cover|banner|poster|fav icon';
const PROCESSES = `order|payment|invoice|shipment|booking|reservation|transaction|job|request|application|appointment|\
transfer|delivery|refund|payout|withdrawal|invitation|invite|submission|approval|verification|claim|report`;
const named = (things: string): string => `(${things})~((display|short) )?(name|title)`;

const textNamed = byEnding<TextGuess>({
  ...Object.fromEntries(Object.entries(TEMPLATES).map(([words, template]) => [words, like(template)])),
  'e mail( address)?|e mail( address)?\\.(address|value)|mail|reply to|(email|mail)\\.(from|to)': email,
  [`(${IMAGES})(~(url|uri|src))?|icon url`]: image,
  [`(${IMAGES})~(file name|((file|storage) )?path)`]: text(faker => `image-${faker.string.numeric(6)}.jpg`, 'file'),
  [`(${IMAGES})~(mime( type)?|content type)`]: oneOf(['image/jpeg']),
  'url|uri|link|href|web site|home page|endpoint|referr?er|linked in|git hub|facebook|you tube': text(FAKES.url, 'url'),
  '(wallet|contract|token)~address': text(faker => faker.finance.ethereumAddress(), 'token'),
  [`user name|login|(${PEOPLE}|twitter|social)~handle|nick name|screen name|twitter|instagram`]: text(
    faker => faker.internet.username().toLowerCase(),
    'username',
  ),
  'sub domain|slug|permalink|handle': numbered((owner, property) => joined(owner || property, '-'), 'slug'),
  'domain(~name)?|host name|host': text(faker => `${faker.internet.domainWord()}.example.com`, 'domain'),
  'uuid|guid|(public|external|correlation|request) id': text(FAKES.uuid, 'uuid'),
  '(first|given|fore) name': text(faker => faker.person.firstName(), 'first'),
  'middle name': text(faker => faker.person.firstName()),
  '(last|family|sur) name': text(faker => faker.person.lastName(), 'last'),
  '((cell|tele|mobile) phone|phone|tel|mobile|fax|whats app)(~(number|no))?|phone number\\.(number|value)': phone,
  'contact (number|no)': phone,
  '(dial|calling|phone( country)?) code': oneOf(['+1', '+44', '+49']),
  'ip(~address)?|ipv 4|remote addr(ess)?': text(faker => `192.0.2.${faker.number.int({ min: 1, max: 254 })}`, 'ip'),
  'mac address': text(faker => faker.internet.mac()),
  'user agent': text(faker => faker.internet.userAgent()),
  'file name|original name|(file|attachment|upload)~(name|path)': file,
  'mime( type)?|(file|attachment|upload|document|media|asset)~content type': oneOf(['application/pdf']),
  'file~(extension|ext|type|format)': oneOf(['pdf']),
  path: numbered((owner, property) => `/${joined(owner || property, '-')}`),

  '(alpha|iso) 3( code)?': alpha3,
  'currency(~(iso )?(code|iso))?': { ...oneOf(WORDS.currency, 'currency'), standard: CURRENCIES },
  'currency~name': oneOf(['US Dollar'], 'currencyName'),
  'currency~symbol( native)?': oneOf(['$'], 'currencySymbol'),
  'decimal (separator|mark)': oneOf(['.']),
  'separator|delimiter': oneOf([',']),
  '(locale|language|lang)(~(iso )?code)?': { ...oneOf(['en']), standard: LANGUAGES },
  'country~(iso )?(code|iso)|(alpha|iso) 2( code)?': alpha2,
  'country(~name)?|nationality|citizenship': {
    ...text(faker => faker.location.country(), 'country'),
    short: [4, alpha3],
  },
  '(state|province|region)~code': stateCode,
  [`(${PLACES}|${PEOPLE}|${COMPANIES})~state|(province|region|county)(~name)?|state~name`]: {
    ...text(faker => faker.location.state(), 'place'),
    short: [6, stateCode],
  },
  '(city|town)(~name)?': text(faker => faker.location.city(), 'place'),
  'zip|(zip|postal|post) code': text(faker => faker.location.zipCode(), 'place'),
  '(address|line|street) 2|apartment': text(faker => faker.location.secondaryAddress()),
  'street( name)?|address( line)?|line 1': text(faker => faker.location.streetAddress(), 'place'),
  'house (number|no)|(address|building|street|room|table)~(number|no)': text(faker =>
    faker.string.numeric({ length: 3, allowLeadingZeros: false }),
  ),
  'time zone|tz': text(faker => faker.location.timeZone()),
  '(end|close|closing|arrival|check out|to) time': hours(16, 22),
  '\\.time|(start|open|opening|departure|check in|from|pick up|appointment|reminder|scheduled) time': hours(0, 8),
  '\\.day|day of week|week day': text(faker => faker.date.weekday()),
  '(academic|school) year': oneOf(['2024-2025', '2025-2026']),
  'cron( expression)?': oneOf(['0 9 * * *']),

  'job~title|occupation|profession|(employee|contact|lead|person)~(title|position)': text(faker =>
    faker.person.jobTitle(),
  ),
  'card~brand': oneOf(['Visa', 'Mastercard', 'Amex']),
  [`${named(COMPANIES)}|company|organi[sz]ation|brand|manufacturer|vendor|supplier|publisher|employer`]: company,
  [named(PRODUCTS)]: text(faker => faker.commerce.productName(), 'title'),
  [`${named('category')}|product~category`]: text(faker => faker.commerce.department(), 'title'),
  [`${named('tag')}|tag`]: oneOf(WORDS.tag, 'title'),
  'message~role': oneOf(['user', 'assistant']),
  [`${named('role')}|role`]: oneOf(['admin', 'editor', 'member', 'viewer', 'manager', 'support'], 'title'),
  [`${named('^plan|(subscription|pricing|billing) plan|tier|subscription')}|plan|tier`]: oneOf(WORDS.plan, 'title'),
  [`${named('department')}|department`]: oneOf(WORDS.team, 'title'),
  [named('project|campaign')]: oneOf(WORDS.project, 'title'),
  [`${named('task|todo|issue')}|ticket~subject`]: oneOf(WORDS.task, 'title'),
  [`${named('carrier|courier|shipper')}|carrier|courier`]: oneOf(WORDS.carrier, 'title'),
  [named('warehouse|depot')]: text(faker => `${faker.location.city()} Center`, 'title'),
  [named('hotel|venue|restaurant')]: text(faker => `The ${faker.person.lastName()} House`, 'title'),
  [named('review')]: oneOf(WORDS.verdict),
  [`(${PEOPLE})~((display|real) )?name|author|recipient|assignee|card holder|contact person`]: person,
  'name|title|subject|headline|heading|label': title,

  'colou?r(~(hex|code))?|hex': text(faker => faker.color.rgb(), 'color'),
  'password (hash|digest)|(hashed|encrypted) password': text(
    faker => `$2b$10$${faker.string.alphanumeric(53)}`,
    'token',
  ),
  password: text(faker => `${faker.string.alphanumeric(12)}aZ7!`, 'token'),
  'hash|checksum|digest|fingerprint|sha': text(
    faker => faker.string.hexadecimal({ length: 64, casing: 'lower', prefix: '' }),
    'token',
  ),
  'token(\\.value)?|secret|(api|access|secret|private|public|license|idempotency)( key\\.| )key|salt|nonce|signature':
    token,
  'key|identifier': numbered((_, property) => joined(property, '_')),
  iban: text(faker => faker.finance.iban()),
  'bic|swift( code)?': text(faker => faker.finance.bic()),
  isbn: text(faker => faker.commerce.isbn({ separator: '' }), 'digits'),
  'bar code|ean|gtin|upc': text(faker => faker.string.numeric(13), 'digits'),
  'last (4|four)( digits)?|pin': text(faker => faker.string.numeric(4)),
  'otp(~code)?|(verification|verify|reset|sms)~code': text(faker => faker.string.numeric(6)),
  'tracking (number|no|code|id)|(account|id) number|(tax|vat) (id|number)': text(
    faker => faker.string.numeric(12),
    'digits',
  ),
  vin: text(faker => faker.vehicle.vin(), 'code'),
  'plate( number)?|(vehicle|car|truck)~registration( number)?': text(faker => faker.vehicle.vrm(), 'code'),
  'vehicle~make|make': text(faker => faker.vehicle.manufacturer()),
  '(vehicle|car|truck)~model': text(faker => faker.vehicle.model()),
  'sku|code|number|no|reference|ref|serial': text(faker => faker.helpers.replaceSymbols('???-#####'), 'code'),
  id: text(faker => faker.string.alphanumeric(16), 'token'),
  version: text(faker => faker.system.semver()),

  [`(${PROCESSES})~(status|state)`]: oneOf(['pending']),
  '(post|article|page)~(status|state)': oneOf(['draft', 'published']),
  '(ticket|issue|task|deal)~(status|state|stage)': oneOf(['open']),
  '(log|run|attempt)~status': oneOf(['success']),
  'marital status': oneOf(['single', 'married']),
  status: oneOf(['active']),
  state: { ...ANY_TEXT, short: [4, stateCode] },
  'blood (type|group)': oneOf(['A+', 'A-', 'B+', 'O+', 'O-']),
  'letter grade': oneOf(['A', 'B', 'C', 'D']),
  'token type': oneOf(['Bearer']),
  '(http|request)~method': oneOf(['GET', 'POST']),
  'json|payload|meta data|config|settings': oneOf(['{}']),
  // As text, these seldom hold a number.
  'position|level|rank|step|hours': ANY_TEXT,
  'priority|severity': oneOf(['low', 'medium', 'high']),
  'payment~(method|type|mode)': oneOf(['card', 'paypal', 'transfer', 'cash']),
  'payment~provider|gateway': oneOf(['stripe', 'paypal', 'adyen']),
  '(auth|oauth|identity|account|user)~provider': oneOf(['google', 'github', 'apple']),
  '(lead|contact|customer|utm)~source': oneOf(['website', 'referral', 'email', 'ads', 'event']),
  'industry|sector': oneOf(['Software', 'Retail', 'Healthcare', 'Finance', 'Education', 'Logistics', 'Manufacturing']),
  '(plan|price|subscription|billing)~(interval|period|cycle|frequency)': oneOf(['month', 'year']),
  'gender|sex': { ...text(faker => faker.person.sex()), short: [6, oneOf(['F', 'M'])] },
  [`(${PRODUCTS}|shirt)~size`]: oneOf(['XS', 'S', 'M', 'L', 'XL']),
  material: text(faker => faker.commerce.productMaterial()),
  [`(${PRODUCTS}|item|ingredient|material|inventory|stock)~unit|unit of measure|uom`]: oneOf(['pcs', 'kg', 'box']),

  '(entity|resource|subject|target) type': ANY_TEXT,
  'type|kind|mode': oneOf(['standard']),

  'product~(short )?(description|summary)': text(faker => faker.commerce.productDescription()),
  'review(~(body|text|content|comment))?': oneOf(WORDS.review),
  '(comment|reply|chat message)~(body|text|content)': oneOf(WORDS.comment),
  '(order|delivery|booking|customer)~(notes?|instructions)': oneOf(WORDS.note),
  'bio|description|summary|excerpt|body|content|text|notes?': numbered((owner, property) =>
    capitalized(owner ? `${property} of ${owner} ` : `${property} `),
  ),
});

export function prefixOf({ prefix }: TextGuess, subject: string): string {
  const [owner = '', property = ''] = subject.split('.');
  return prefix?.(owner, property) ?? '';
}

export function guessText(subject: string, length = Infinity): TextGuess | undefined {
  let guess = textNamed(subject);
  while (guess?.short && length < guess.short[0]) guess = guess.short[1];
  return guess;
}

import type { Faker } from '@faker-js/faker';
import { FAKES } from '../../support/fakes.js';
import { wordsOf } from '../../support/names.js';

type Fake = (faker: Faker) => string;

const { email, url } = FAKES;

/** By the end of the property's name, most specific first. */
const BY_NAME: [RegExp, Fake][] = [
  [/\be ?mail( address)?$/, email],
  [/\b(url|uri|link|website|homepage|avatar)$/, url],
  [/\b(first|given) ?name$/, faker => faker.person.firstName()],
  [/\b(last|family|sur) ?name$/, faker => faker.person.lastName()],
  [/\b(user ?name|login|handle|nickname)$/, faker => faker.internet.username().toLowerCase()],
  [/\b(company|organi[sz]ation)( name)?$/, faker => faker.company.name()],
  [/\bfile ?name$/, faker => faker.system.commonFileName()],
  [/\bname$/, faker => faker.person.fullName()],
  [/\b(phone|mobile|fax)( number)?$/, faker => faker.phone.number({ style: 'international' })],
  [/\bip( address)?$/, faker => `192.0.2.${faker.number.int({ min: 1, max: 254 })}`],
  [/\b(street|address)$/, faker => faker.location.streetAddress()],
  [/\bcity$/, faker => faker.location.city()],
  [/\b(zip|(zip|postal|post) ?code)$/, faker => faker.location.zipCode()],
  [/\bcountry code$/, faker => faker.location.countryCode()],
  [/\bcountry$/, faker => faker.location.country()],
  [/\bcurrency( code)?$/, faker => faker.finance.currencyCode()],
  [/\b(locale|language)$/, () => 'en'],
  [/\btime ?zone$/, faker => faker.location.timeZone()],
  [/\bcolou?r$/, faker => faker.color.rgb()],
  [/\bslug$/, faker => faker.lorem.slug()],
  [/\b(uuid|guid)$/, FAKES.uuid],
  [/\b(password|token|secret|hash|key|code|id)$/, faker => faker.string.alphanumeric(16)],
  [/\b(title|subject|headline)$/, faker => faker.lorem.sentence(4).slice(0, -1)],
  [/\b(body|content|description|text|summary|bio|message|comment|notes?)$/, faker => faker.lorem.sentence()],
];

/** Shorter columns have no room for words and a distinguishing suffix together. */
const ROOM_FOR_WORDS = 12;
const ROOM_FOR_ADDRESS = 32;

/** The call of faker that suits a property's name. `generate` writes its source into factory files. */
export function fakeFor(name: string): Fake {
  const words = wordsOf(name).join(' ');
  return BY_NAME.find(([pattern]) => pattern.test(words))?.[1] ?? FAKES.string;
}

export function addressKind(name: string): 'email' | 'url' | undefined {
  const fake = fakeFor(name);
  return fake === email ? 'email' : fake === url ? 'url' : undefined;
}

/** Text that suits a property's name and fits its column. With a `serial`, it differs from that of any other. */
export function textFor(name: string, length: number): (faker: Faker, serial?: number) => string {
  const fake = fakeFor(name);
  const keepsDomain = fake === email && length >= ROOM_FOR_ADDRESS;

  return (faker, serial) => {
    // Lower case only, since many collations ignore case.
    const suffix = serial?.toString(36);
    if (suffix !== undefined && length < ROOM_FOR_WORDS) return suffix.padStart(Math.min(length, 6), '0');
    const text = fake(faker);
    const cut = keepsDomain ? text.indexOf('@') : text.length;
    const tail = (suffix === undefined ? '' : `-${suffix}`) + text.slice(cut);
    if (suffix === undefined && text.length <= length) return text;
    return text.slice(0, Math.min(cut, length - tail.length)).replace(/[\s.]+$/, '') + tail;
  };
}

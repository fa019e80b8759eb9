import type { FillContext } from '../../../engine/model/computed.js';
import { capitalized, type TextRole } from '../../believable/texts.js';
import { COUNTRIES, COUNTRIES_ALPHA_3, countryName } from '../../believable/words.js';
import { qualifierOf, type Agreement, type SiblingOf, when } from './siblings.js';

type TextColumn = SiblingOf<'text'>;

const ROLE_WORDS =
  /^((first|last|given|family|sur|full|display|user|nick)?(name)?|e|e?mail|address|login|handle|work|primary|title|subject|headline|label|slug|permalink|sub|(sub)?domain|country|code|iso|alpha|[23]|currency|symbol|native|city|town|state|zip|post(al|code)?|street)$/;

function slugOf(text: string, joint: string): string {
  const plain = text.normalize('NFKD').replace(/[\p{M}']/gu, '');
  return (plain.toLowerCase().match(/[a-z\d]+/g) ?? []).join(joint);
}

const asText = (value: unknown): string | undefined => (typeof value === 'string' && value ? value : undefined);

function currencyAs(currencyDisplay: 'name' | 'narrowSymbol', currency = ''): string | undefined {
  if (!/^[a-z]{3}$/i.test(currency)) return undefined;
  if (currencyDisplay === 'name') return new Intl.DisplayNames('en', { type: 'currency' }).of(currency);
  const parts = new Intl.NumberFormat('en', { style: 'currency', currency, currencyDisplay }).formatToParts(1);
  return parts.find(({ type }) => type === 'currency')?.value;
}

/** Names, and what is made from them: an email, a user name, a slug. A country goes with its code and its cities. */
export function textAgreement(own: TextColumn, all: readonly TextColumn[]): Agreement | undefined {
  const qualifier = qualifierOf(own, ROLE_WORDS);
  const others = all.filter(each => each !== own && qualifierOf(each, ROLE_WORDS) === qualifier);
  const keyOf = (role: TextRole): string | undefined => others.find(each => each.meaning.guess.role === role)?.key;
  const [first, last, person] = [keyOf('first'), keyOf('last'), keyOf('person')];
  const [email, username, company] = [keyOf('email'), keyOf('username'), keyOf('company')];
  const [country, countryCode, place] = [keyOf('country'), keyOf('countryCode'), keyOf('place')];
  const [heading, currency] = [keyOf('title') ?? company ?? person, keyOf('currency')];
  // Drops the suffix that makes a name unique, so that it does not end up in an email or a slug.
  const read = (context: FillContext, key?: string): string | undefined => {
    const text = key && asText(context.read(key));
    return key && context.hasWideUniqueFiller(key) ? text?.replace(/ [\dA-Z]{4,6}$/, '') : text;
  };
  const settled = (context: FillContext, key?: string): string | undefined => key && asText(context.settled(key));

  const givenName = (context: FillContext): string[] | undefined => {
    // The email goes first, since a closure for it may settle the name.
    const inEmail = /^([a-z]{2,})[._]([a-z]{2,})\d*@/i.exec(settled(context, email) ?? '');
    return settled(context, person)?.trim().split(/\s+/) ?? inEmail?.slice(1).map(capitalized);
  };
  const nameOf = (context: FillContext): string | undefined =>
    [read(context, first), read(context, last)].filter(Boolean).join(' ') || read(context, person);
  const home = ({ faker }: FillContext): string | undefined => {
    const { country: code, language } = faker.getMetadata();
    return place && (code ?? (language === 'en' ? 'US' : COUNTRIES.find(each => each === language?.toUpperCase())));
  };

  const [alpha2, alpha3] = [COUNTRIES, COUNTRIES_ALPHA_3].map(
    codes => others.find(each => each.meaning.guess.standard === codes)?.key,
  );
  const fromAlpha3 = (code = ''): string | undefined => COUNTRIES[COUNTRIES_ALPHA_3.indexOf(code)];

  switch (own.meaning.guess.role) {
    case 'first':
      return when(person ?? email, context => givenName(context)?.[0]);
    case 'last':
      return when(person ?? email, context => givenName(context)?.slice(1).at(-1));
    case 'person':
      return when(first ?? last ?? email, context => {
        const [given, family] = [read(context, first), read(context, last)];
        if (!given && !family) return givenName(context)?.join(' ');
        return `${given ?? context.faker.person.firstName()} ${family ?? context.faker.person.lastName()}`;
      });
    case 'username':
      return when(first ?? last ?? person, context => slugOf(nameOf(context) ?? '', '_') || undefined);
    case 'email':
      return when(first ?? last ?? person ?? username ?? company, context => {
        const local = slugOf(nameOf(context) ?? read(context, username) ?? read(context, company) ?? '', '.');
        return local ? `${local.slice(0, 48).replace(/\.$/, '')}@example.com` : undefined;
      });
    case 'slug':
      return when(heading, context => slugOf(read(context, heading) ?? '', '-') || undefined);
    case 'country':
      return when(countryCode ?? place, context =>
        countryName(read(context, alpha2) ?? fromAlpha3(read(context, alpha3)) ?? home(context) ?? ''),
      );
    case 'countryCode':
      return when(countryCode ?? country ?? place, context => {
        const name = settled(context, country);
        const known = name ? COUNTRIES.find(code => countryName(code) === name) : home(context);
        if (own.meaning.guess.standard === COUNTRIES) return fromAlpha3(settled(context, alpha3)) ?? known;
        return COUNTRIES_ALPHA_3[COUNTRIES.indexOf(read(context, alpha2) ?? known ?? '')];
      });
    case 'currencyName':
      return when(currency, context => currencyAs('name', read(context, currency)));
    case 'currencySymbol':
      return when(currency, context => currencyAs('narrowSymbol', read(context, currency)));
    default:
      return undefined;
  }
}

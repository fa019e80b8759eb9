const list = (text: string): string[] => text.trim().split(/\s*[,\n]\s*/);

/** Word lists for the columns that Faker has no believable values for. */
export const WORDS = {
  tag: list('featured, new, popular, seasonal, design, travel, tutorial, eco, premium, gift, howto, news'),
  plan: list('Free, Starter, Basic, Pro, Team, Business, Enterprise'),
  team: list('Engineering, Marketing, Sales, Support, Finance, Design, Operations, Legal'),
  project: list('Website Redesign, Spring Launch, Mobile App, Data Migration, Partner Program, Annual Renewal'),
  task: list('Update the pricing page, Fix the login error, Review the contract, Call the supplier, Plan the release'),
  carrier: list('DHL, UPS, FedEx, USPS, DPD, GLS'),
  verdict: list('Great value, Works as described, Would buy again, Better than expected, Does the job'),
  review: list(`Arrived quickly and works as described., Good quality for the price., Exactly what I was looking for.
    Easy to use and well made., I have had it for a month and have no complaints.`),
  comment: list(`Thanks for sharing this., This was very helpful., Could you say more about the last point?
    I had the same question., Looks good to me.`),
  note: list(`Please call before arriving., Follow up next week., Confirmed by phone., Prefers to be reached by email.
    No special requests.`),
  currency: list('USD, EUR, GBP, CAD, AUD, CHF, JPY'),
};

/** Texts with a fixed format, by the names of their properties. `#` stands for a digit and `?` for a capital letter. */
export const TEMPLATES = {
  '(airline|carrier)~(iata( code)?|code)': '??',
  'iata( code)?|airport~code|(departure|arrival|origin|destination) airport': '???',
  'icao( code)?|ticker|(stock|asset|coin|token|trade|holding|position)~symbol': '????',
  'flight~(number|no|code)': '??###',
  'seat~(number|no)': '1#C',
  'passport~(number|no)': '?########',
  'ssn|social security number': '1##-4#-1###',
  'routing number': '0########',
  'middle initial': '?',
  'cvv|cvc': '###',
  'card~(number|no)': '4###############',
  cpf: '###.###.###-##',
  cnpj: '##.###.###/0001-##',
  'pan( number)?': '???P?####?',
  'gstin|gst (number|no)': '27???P?####?1Z#',
  'ifsc( code)?': '????0######',
  'pin code': '4#####',
  'icd( 10)?( code)?|diagnosis code': 'J1#.#',
  'blood pressure': '12#/8#',
};

/** Each half hour of the day, from 08:00. */
export const TIMES = Array.from({ length: 48 }, (_, i) => new Date((i + 16) * 1_800_000).toISOString().slice(11, 16));

/** ISO 3166-1, with well-known countries first. */
export const COUNTRIES =
  `US GB DE FR CA AU JP IT ES NL BR IN MX SE CH AD AE AF AG AL AM AO AR AT AZ BA BB BD BE BF BG BH BI BJ
  BN BO BS BT BW BY BZ CD CF CG CI CL CM CN CO CR CU CV CY CZ DJ DK DM DO DZ EC EE EG ER ET FI FJ FM GA GD GE GH GM GN GQ GR
  GT GW GY HK HN HR HT HU ID IE IL IQ IR IS JM JO KE KG KH KI KM KN KP KR KW KZ LA LB LC LI LK LR LS LT LU LV LY MA MC MD ME
  MG MH MK ML MM MN MR MT MU MV MW MY MZ NA NE NG NI NO NP NR NZ OM PA PE PG PH PK PL PS PT PW PY QA RO RS RU RW SA SB SC SD
  SG SI SK SL SM SN SO SR SS ST SV SY SZ TD TG TH TJ TL TM TN TO TR TT TV TW TZ UA UG UY UZ VA VC VE VN VU WS YE ZA ZM
  ZW`.split(/\s+/);

export const COUNTRIES_ALPHA_3 = 'USA GBR DEU FRA CAN AUS JPN ITA ESP NLD BRA IND MEX SWE CHE'.split(' ');

export const LANGUAGES = 'en de fr es it pt nl sv da fi pl cs tr el ru uk ar he hi ja ko zh th vi id'.split(' ');

export const CURRENCIES = [
  ...WORDS.currency,
  ...'CNY INR BRL MXN SEK NOK DKK PLN CZK HUF RON TRY ZAR NZD SGD HKD KRW THB IDR MYR PHP ILS AED SAR'.split(' '),
];

let regions: Intl.DisplayNames | undefined;

export function countryName(code: string): string | undefined {
  return /^[A-Z]{2}$/.test(code) ? (regions ??= new Intl.DisplayNames('en', { type: 'region' })).of(code) : undefined;
}

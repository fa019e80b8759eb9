import type { Faker } from '@faker-js/faker';
import { byEnding } from './subject.js';
import { DAY, HOUR, referenceOf } from './time.js';

/** The events that a row's timestamps record, in the order in which they happen. */
const LIFE = ['created', 'issued', 'confirmed', 'shipped', 'finished', 'updated', 'deleted'] as const;

export type Stage = (typeof LIFE)[number] | 'birth' | 'start' | 'end' | 'due' | 'expiry' | 'other';

type Range = readonly [min: number, max: number];

/** Days from today. The ranges keep the stages in order even where each is drawn alone. */
const DAYS: Record<Stage, Range> = {
  birth: [-79 * 365, -19 * 365],
  created: [-365, -60],
  issued: [-59, -45],
  confirmed: [-44, -35],
  shipped: [-34, -25],
  finished: [-24, -15],
  updated: [-14, -3],
  deleted: [-2, -1],
  start: [-24, -1],
  end: [14, 60],
  due: [14, 60],
  expiry: [90, 365],
  other: [-365, -1],
};

const when = (words: string): string => `(${words})( (at|on|date|time|date time|timestamp|day|utc))*`;
const STAY = '(booking|reservation|stay|visit)';

const stageNamed = byEnding<Stage>({
  [when('birth|born|dob|birthday')]: 'birth',
  [when('expir\\w+( after)?|(valid|locked|good) (until|till|to|through|thru)')]: 'expiry',
  [when('not after|best before|renew\\w*')]: 'expiry',
  [when('due( by)?|deadline|eta|next( \\w+)+|(estimated|expected|promised) delivery|remind\\w*')]: 'due',
  [when('updated?|modified|edited|changed|last( \\w+)+|synced')]: 'updated',
  [when(`${STAY}~arriv\\w+`)]: 'start',
  [when(`${STAY}~depart\\w+`)]: 'end',
  [when('start(s|ed)?|begins?|from|since|opens?|effective|scheduled( for)?|hired?|not before')]: 'start',
  [when('check(ed)? in|depart(s|ure|ed)?|pick ?up')]: 'start',
  [when('ends?|ended|to|until|till|closes?|closing|finish|terminat\\w+')]: 'end',
  [when('check(ed)? out|arriv(es|al|ed)|drop ?off|return')]: 'end',
  [when('created?|creation|inserted|registered|registration|joined|signed up|added|enrolled|occurred')]: 'created',
  [when('issued?|placed|order(ed)?|invoiced?|booked|purchased?')]: 'issued',
  [when('submitted|requested|opened|invited|sent|uploaded')]: 'issued',
  [when('confirmed|verified|approved|accepted|activated|signed')]: 'confirmed',
  [when('paid|payment|published|posted|processed|packed')]: 'confirmed',
  [when('ship(ped|ping)?|dispatched|picked up|fulfilled')]: 'shipped',
  [when('deliver(ed|y)|received|completed|finished|resolved|closed|read|used')]: 'finished',
  [when('cancell?ed|refunded|returned|revoked|withdrawn|rejected|declined|graded')]: 'finished',
  [when('deleted|archived|removed')]: 'deleted',
});

export function stageOf(subject: string): Stage {
  return stageNamed(subject.replace(/\b(date|time) (?:of )?(\w+)$/, '$2 $1')) ?? 'other';
}

/** Whether the name alone says that it is a date, for a column of text or numbers. */
export function namesDate(subject: string): boolean {
  const event = /\b(last (login|seen|active|request|updated?|modified)|(created?|updated?) time|deadline)$/;
  const date = /(\w (at|on|until)|\b(date( time)?|timestamp|dob|birth(day|date)?|expires|expiry))$/;
  return event.test(subject) || date.test(subject);
}

export function isAhead(stage: Stage): boolean {
  return DAYS[stage][0] > 0;
}

export function isInLife(stage: Stage): boolean {
  return (LIFE as readonly Stage[]).includes(stage);
}

export function precedes(a: Stage, b: Stage): boolean {
  if (a === b || a === 'other' || b === 'other' || b === 'birth') return false;
  if (a === 'birth' || a === 'created') return true;
  if (a === 'start') return isAhead(b) || b === 'finished';
  if (!isInLife(a)) return false;
  const order: readonly Stage[] = LIFE;
  return isInLife(b) ? order.indexOf(a) < order.indexOf(b) : a === 'issued' || (a === 'confirmed' && b === 'expiry');
}

/** How long after the stage before it a date lies, such as an end after its start. */
export function durationOf(subject: string, stage: Stage): Range {
  if (isInLife(stage)) return [HOUR, stage === 'updated' ? 45 * DAY : 3 * DAY];
  if (/\b(appointment|meeting|event|session|slot|shift|lesson|flight|call|job|run|show\w*)\.|time$/.test(subject))
    return [HOUR, 4 * HOUR];
  const isLong = /\b(subscription|contract|lease|membership|project|campaign|coupon|promotion|period|valid)\b/;
  return isLong.test(subject) ? [30 * DAY, 365 * DAY] : [2 * DAY, 10 * DAY];
}

/** Whole seconds, which every database stores as they are. */
export function timeBetween(faker: Faker, min: number, max: number): number {
  const [first, last] = [Math.ceil(min / 1000), Math.floor(max / 1000)];
  return first > last ? min : faker.number.int({ min: first, max: last }) * 1000;
}

export function drawTime(faker: Faker, stage: Stage): number {
  const { past, future } = referenceOf(faker);
  const from = isAhead(stage) ? future : past;
  const [min, max] = DAYS[stage];
  return timeBetween(faker, from + min * DAY, from + max * DAY);
}

/** The source code of a draw like `drawTime`, for `generate` to write into a factory file. */
export function dateCode(stage: Stage): string {
  if (stage === 'birth') return 'faker.date.birthdate()';
  const [min, max] = DAYS[stage].map(Math.abs).sort((a, b) => a - b);
  const days = `faker.number.int({ min: ${min}, max: ${max} })`;
  return `new Date(faker.defaultRefDate().getTime() ${isAhead(stage) ? '+' : '-'} ${days} * 86_400_000)`;
}

import type { FillContext } from '../../../engine/model/computed.js';
import { drawTime, durationOf, isInLife, precedes, timeBetween } from '../../believable/dates.js';
import { clockTime, DAY, HOUR, MINUTE, referenceOf } from '../../believable/time.js';
import { isDate } from '../../../support/values.js';
import { holdsDay } from '../meaning.js';
import type { Agreement, Sibling, SiblingOf } from './siblings.js';

type DateColumn = SiblingOf<'date'>;

/** The time between filling a row and saving it, which is when `onCreate` and the database read the clock. */
const UNTIL_SAVED = 5 * MINUTE;

function timeOf(value: unknown, { column }: Sibling): number | undefined {
  if (isDate(value)) return value.getTime();
  if (value === undefined || value === null) return undefined;
  const isCount = typeof value !== 'string' || /^\d+$/.test(value);
  const time = isCount
    ? Number(value) * (column.type === 'integer' ? 1000 : 1)
    : Date.parse(value.replace(/ (\d\d:[\d:.]+)$/, 'T$1Z'));
  return Number.isNaN(time) ? undefined : time;
}

/** The date that ages are counted to: the seed's reference date if it has one, and else today. */
function todayOf({ faker }: FillContext): Date {
  const { past, future } = referenceOf(faker);
  return new Date(past === future ? past : clockTime());
}

function yearsBefore(date: Date, years: number): number {
  return Date.UTC(date.getUTCFullYear() - years, date.getUTCMonth(), date.getUTCDate());
}

export function ageAgreement(birth: DateColumn): Agreement {
  return context => {
    const born = timeOf(context.read(birth.key), birth);
    if (born === undefined) return undefined;
    const today = todayOf(context);
    const years = today.getUTCFullYear() - new Date(born).getUTCFullYear();
    return Math.max(0, born < yearsBefore(today, years) + DAY ? years : years - 1);
  };
}

export function birthAgreement(age: Sibling): Agreement {
  return context => {
    const years = Number(context.settled(age.key) ?? NaN);
    if (!(years >= 0 && years < 1000)) return undefined;
    return yearsBefore(todayOf(context), years) - context.between([2, 360]) * DAY;
  };
}

/** The unit of a number that says how long something lasts. */
export function unitOf({ subject }: Sibling): number | undefined {
  if (/\.((number of|num) )?nights$|\.duration (in )?days$/.test(subject)) return DAY;
  if (/\.duration (in )?hours$/.test(subject)) return HOUR;
  return /\.duration( (in )?min(ute)?s?)?$/.test(subject) ? MINUTE : undefined;
}

export function lengthAgreement(own: Sibling, start: DateColumn, end: DateColumn): Agreement {
  const unit = unitOf(own) ?? 1;
  return context => {
    const [from, to] = [start, end].map(each => timeOf(context.read(each.key), each));
    return from === undefined || to === undefined || to < from ? undefined : Math.round((to - from) / unit);
  };
}

/** A time after those of the earlier stages of the row, and before those of the later ones. */
export function dateAgreement(own: DateColumn, all: readonly DateColumn[], length?: Sibling): Agreement | undefined {
  const { stage } = own.meaning;
  const earlier = all.filter(each => precedes(each.meaning.stage, stage));
  const later = all.filter(each => precedes(stage, each.meaning.stage));
  if (earlier.length + later.length === 0) return undefined;

  const isDay = holdsDay(own.key, own.column);
  const isSpan = stage === 'start' || stage === 'end';
  const partner = stage === 'start' ? 'end' : 'start';
  const hasDays = isDay || all.some(each => each.meaning.stage === partner && holdsDay(each.key, each.column));
  const [shortest, longest] = durationOf(own.subject, stage);
  const unit = isDay ? DAY : 1000;
  const grain = hasDays ? DAY : HOUR;
  const stamp = earlier.find(
    ({ meaning, prop }) => meaning.stage === 'created' && (prop.onCreate ?? prop.defaultRaw ?? !prop.nullable),
  );
  const mayBeOlder = /hire|since|employ/.test(own.subject);

  return context => {
    const { faker } = context;
    const { past, future } = referenceOf(faker);
    const gap = (): number => Math.ceil(timeBetween(faker, shortest, longest) / grain) * grain;
    let [lower, upper, born] = [-Infinity, Infinity, -Infinity];
    let other: number | undefined;
    let isNew = false;
    for (const each of earlier) {
      const time = timeOf(context.read(each.key), each);
      if (time === undefined) isNew ||= each === stamp;
      else if (each.meaning.stage === 'birth') born = time;
      else lower = Math.max(lower, time);
      if (isSpan && time !== undefined && each.meaning.stage === partner) other = Math.max(other ?? time, time);
    }
    for (const each of later) {
      // A unique date cannot be adjusted to this one, so it is evaluated first.
      const value = context.hasWideUniqueFiller(each.key) ? context.read(each.key) : context.settled(each.key);
      const time = timeOf(value, each);
      upper = Math.min(upper, time ?? upper);
      if (isSpan && time !== undefined && each.meaning.stage === partner) other = Math.min(other ?? time, time);
    }

    let time: number;
    const lasts = (): number => (length && Number(context.settled(length.key)) * (unitOf(length) ?? 0)) || gap();
    if (other !== undefined) time = stage === 'end' ? other + lasts() : other - lasts();
    else if (isInLife(stage) && isNew) time = Math.max(lower + MINUTE, clockTime('future') + (isDay ? 0 : UNTIL_SAVED));
    else if (isInLife(stage) && lower > -Infinity) {
      // A date such as `shippedAt` stays in the past, unless an earlier stage is in the future.
      const latest = [past, clockTime()].find(limit => limit >= lower) ?? Infinity;
      time = timeBetween(faker, lower, Math.min(lower + longest, latest));
    } else if (stage === 'start' && isNew && !mayBeOlder)
      time = timeBetween(faker, future + 2 * DAY, future + 30 * DAY);
    else time = drawTime(faker, stage);

    const step = isSpan && other === undefined ? Math.max(unit, HOUR) : unit;
    time = Math.floor(time / step) * step;
    lower = Math.max(lower, born);
    if (time < lower) time = Math.ceil((isInLife(stage) ? lower : lower + gap()) / unit) * unit;
    if (time < upper) return time;
    const before = upper - gap();
    const inside = before < lower && lower <= upper ? (lower + upper) / 2 : before;
    const rounded = Math.floor(inside / unit) * unit;
    return rounded < lower && rounded + unit <= upper && lower <= upper ? rounded + unit : rounded;
  };
}

const DAY_END = DAY - 1000;

/** The times of day at which something starts and ends. */
export function timeAgreement(own: SiblingOf<'time'>, all: readonly SiblingOf<'time'>[]): Agreement | undefined {
  const { stage } = own.meaning;
  const other = all.find(each => each.meaning.stage === (stage === 'start' ? 'end' : 'start'));
  if (!other || (stage !== 'start' && stage !== 'end')) return undefined;
  return context => {
    const value = stage === 'end' ? context.read(other.key) : context.settled(other.key);
    const time = typeof value === 'string' ? Date.parse(`1970-01-01T${value}Z`) : NaN;
    if (Number.isNaN(time)) return undefined;
    const length = context.between([1, 8]) * HOUR;
    return stage === 'end' ? Math.min(time + length, DAY_END) : Math.max(time - length, 0);
  };
}

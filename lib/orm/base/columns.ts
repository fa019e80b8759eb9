import type { ValueType } from '../../engine/model/model.js';
import { core, type EntityProperty } from './core.js';
import { randomBytes } from 'node:crypto';
import type { Platform } from '@mikro-orm/core';
import { requireIfInstalled } from '../../support/modules.js';

export type Format = 'uuid' | 'objectId' | 'interval' | 'inet' | 'macaddr' | 'xml';

/** What a column can hold, and in which JavaScript type its property wants it. */
export interface Column {
  readonly type: ValueType;
  readonly format?: Format;
  readonly list: boolean;
  readonly custom: boolean;
  readonly runtime: string;
  readonly choices?: readonly (string | number)[];
  /** The maximum length, in characters or bytes. */
  readonly length: number;
  /** The largest integer that the column holds. */
  readonly max: number;
  readonly precision: number;
  readonly scale: number;
}

const TYPES: [RegExp, ValueType, Format?][] = [
  [/^(uuid|uniqueidentifier)$/, 'string', 'uuid'],
  [/^objectid$/, 'other', 'objectId'],
  [/^interval/, 'other', 'interval'],
  [/^(inet|cidr)$/, 'string', 'inet'],
  [/^macaddr$/, 'string', 'macaddr'],
  [/^xml$/, 'string', 'xml'],
  [/^bool(ean)?$/, 'boolean'],
  [/^(bigint|int8|bigserial)$/, 'bigint'],
  [/^((tiny|small|medium)?int(eger|2|4)?|(small)?serial|number)$/, 'integer'],
  [/^(decimal|numeric|money)$/, 'decimal'],
  [/^(float[48]?|real|double( precision)?)$/, 'number'],
  [/^(datetime|timestamp)/, 'datetime'],
  [/^date$/, 'date'],
  [/^time/, 'time'],
  [/^(jsonb?|object)$/, 'json'],
  [/^((tiny|medium|long)?blob|bytea|(var)?binary|buffer|uint8array)$/, 'binary'],
  [/^(string|n?(var|bp)?char|character( varying)?|(tiny|medium|long|ci)?text|enum|tsvector)$/, 'string'],
];

const LARGEST: [RegExp, number][] = [
  [/tinyint/, 127],
  [/smallint|int2|smallserial/, 32_767],
  [/mediumint/, 8_388_607],
  [/bigint|int8|bigserial/, Number.MAX_SAFE_INTEGER],
  [/^(real|float4?)\b/, 2 ** 24],
];

function isBuiltIn(type: object): boolean {
  // The PostgreSQL driver's class cannot be imported here, and nor can those of a second copy of MikroORM.
  if (type.constructor.name === 'FullTextType') return 'regconfig' in type;
  const isOfCopy = !Object.prototype.isPrototypeOf.call(core.Type.prototype, type);
  return Object.values(core.types).some(each =>
    isOfCopy ? each.name === type.constructor.name : each === type.constructor,
  );
}

export function columnOf(prop: EntityProperty): Column {
  const sql = prop.columnTypes?.[0] ?? '';
  const [, base = '', args = ''] = /^([^([]*)(?:\((.*)\))?/.exec(sql.replace(/ (unsigned|zerofill)/gi, '')) ?? [];
  const actual = base.trim().toLowerCase();
  const [first, second] = args.split(',').map(each => Number.parseInt(each, 10));
  const declared = prop.type === 'Date' ? 'datetime' : (prop.type ?? '').toLowerCase().replace(/type$|\[\]$/, '');
  const runtime = (prop.runtimeType ?? '').toLowerCase();

  const [byColumn, byMapping] = [actual, declared].map(name => TYPES.find(([pattern]) => pattern.test(name)));
  // SQLite has few column types and MongoDB none, so the property's mapped type is more precise there.
  const vague = /^(text|integer|varchar|tinyint|)$/.test(actual) && byMapping && !/^(string|number)$/.test(declared);
  const list =
    Boolean(prop.array) || sql.endsWith('[]') || /^(enum)?array$/.test(declared) || Boolean(prop.type?.endsWith('[]'));
  const [, found = 'other', format] =
    (vague || byMapping?.[2] === 'objectId' ? byMapping : byColumn) ?? (prop.items ? TYPES.at(-1) : undefined) ?? [];
  const choices =
    prop.items ??
    (actual === 'enum'
      ? [...args.matchAll(/'((?:[^']|'')*)'/g)].map(([, item = '']) => item.replaceAll("''", "'"))
      : undefined);

  return {
    type: runtime === 'boolean' ? 'boolean' : list && prop.type === 'number[]' ? 'number' : found,
    format,
    list,
    custom: prop.customType !== undefined && !isBuiltIn(prop.customType),
    runtime: (prop.customType as { mode?: string } | undefined)?.mode ?? runtime,
    choices: choices?.length ? choices : undefined,
    // MikroORM records -1 for a column with no length.
    length:
      first ||
      Math.max(prop.length ?? 0, 0) ||
      (/^(char|character|binary)$/.test(actual) || declared === 'character' ? 1 : 255),
    max: LARGEST.find(([pattern]) => pattern.test(actual) || pattern.test(declared))?.[1] ?? 2 ** 31 - 1,
    precision: first || prop.precision || 10,
    scale: first ? second || 0 : (prop.scale ?? (prop.precision ? 0 : 2)),
  };
}

/** A whole number in the JavaScript type of the column's property. */
export function wholeNumber(value: number, { type, runtime }: Column): unknown {
  if (runtime === 'string') return String(value);
  return runtime === 'bigint' || (type === 'bigint' && runtime !== 'number') ? BigInt(value) : value;
}

/** An `ObjectId` from its hex form. Without MongoDB's platform, as under `setup({ entities })`, its package makes one. */
export function importedObjectId(platform: Platform, hex: unknown): unknown {
  const key: unknown = platform.denormalizePrimaryKey(hex as string);
  if (typeof key !== 'string') return key;
  const bson = requireIfInstalled<{ ObjectId: new (hex: string) => object }>('bson');
  return bson ? new bson.ObjectId(key) : key;
}

/** A key as the driver would make it: the time in seconds, then random bytes. */
export function newObjectId(platform: Platform): unknown {
  const bytes = randomBytes(12);
  bytes.writeUInt32BE(Math.floor(Date.now() / 1000) >>> 0);
  return importedObjectId(platform, bytes.toString('hex'));
}

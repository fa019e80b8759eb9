import { randomBytes } from 'node:crypto';
import type { Platform } from '@mikro-orm/core';
import { requireIfInstalled } from '../../support/modules.js';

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

import { Marker } from '../../definition/markers.js';
import type { Model } from './model.js';

/** A plain property that holds the primary key of an entity, such as a `tenantId` with no relation. */
export interface KeyReference {
  readonly target: Model;
  /** Equal for the properties, plain or relations, that mean the same in different entities. */
  readonly role: string;
  /** The `references` option names it. Otherwise it was recognized by its name and type. */
  readonly declared: boolean;
  /** Only a tenant has the same key in an object as in its parents. */
  readonly isTenant: boolean;
  /** No unique constraint keeps two rows from having the same key in it. */
  readonly mayRepeat: boolean;
}

export interface References {
  /** `factory` is the name under which the option finds a schema, which has no class. */
  of(model: Model, key: string, factory?: string): KeyReference | undefined;
  /** The property of an entity that has this role. */
  holderOf(model: Model, role: string): string | undefined;
}

/** The filler of a required reference: the key that the graph, a pool or a new row gives, else a random one. */
export const REQUIRED_KEY = new Marker();

/** Under this key, a draft's memo has the entity whose key the property holds. */
export const referredBy = (key: string): string => `referred by ${key}`;

/** `tenantId`, `tenant_id` and `tenantUuid` give `tenant`. */
export function stemOf(key: string): string | undefined {
  return /^(.+?)(?:_(?:uu)?id|Id|ID|Uuid|UUID)$/.exec(key)?.[1];
}

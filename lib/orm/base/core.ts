import type * as Core from '@mikro-orm/core';
import { importPeer } from '../../support/modules.js';
import { isObject } from '../../support/values.js';

export type { EntityManager, EntityMetadata, EntityProperty, MikroORM } from '@mikro-orm/core';

/** The module `@mikro-orm/core`. `setup` loads it, so that factories of plain objects need not wait for it. */
export let core: typeof Core;

export async function loadCore(): Promise<void> {
  core = await importPeer<typeof Core>('@mikro-orm/core');
}

export function isVersion6(): boolean {
  return 'initSync' in core.MikroORM;
}

export function isRawSql(value: unknown): boolean {
  return isVersion6()
    ? (core.Utils as unknown as { isRawSql(value: unknown): boolean }).isRawSql(value)
    : core.isRaw(value);
}

/** The value by which MikroORM's APIs identify an entity, which differs between versions 6 and 7. */
export function nameOf(meta: Core.EntityMetadata): Core.EntityClass<object> {
  return (isVersion6() ? meta.className : meta.class) as Core.EntityClass<object>;
}

export function allMetadataOf(em: Core.EntityManager): Core.EntityMetadata[] {
  const all = em.getMetadata().getAll() as Map<unknown, Core.EntityMetadata> | Record<string, Core.EntityMetadata>;
  return [...new Set(Symbol.iterator in all ? all.values() : Object.values(all))];
}

export function subscribersOf(em: Core.EntityManager): Core.EventSubscriber[] {
  // Version 6.6.0 has the list, but no method that returns it.
  const events = em.getEventManager() as unknown as { getSubscribers?(): Iterable<object>; subscribers: object[] };
  return [...(events.getSubscribers?.() ?? events.subscribers)];
}

type Kind = 'scalar' | '1:1' | '1:m' | 'm:1' | 'm:n' | 'embedded';

export function kindOf(prop: Core.EntityProperty): Kind {
  return prop.kind ?? 'scalar';
}

export function isToMany(prop: Core.EntityProperty): boolean {
  return kindOf(prop) === '1:m' || kindOf(prop) === 'm:n';
}

/** A to-one relation whose column is in this entity's table. */
export function holdsForeignKey(prop: Core.EntityProperty): boolean {
  return kindOf(prop) === 'm:1' || (kindOf(prop) === '1:1' && prop.owner);
}

/** Whether a class or schema carries MikroORM's entity metadata, even if `setup` does not know it. */
export function looksLikeEntity(target: unknown): boolean {
  if (isObject(target)) return 'meta' in target;
  if (typeof target !== 'function') return typeof target === 'string';
  const marked = Reflect.ownKeys(target).some(
    key => key === '__path' || /mikro-orm|MetadataStorage/i.test(String(key)),
  );
  return marked || '__meta' in ((target.prototype as object | undefined) ?? {});
}

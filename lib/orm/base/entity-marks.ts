import { isObject } from '../../support/values.js';

/** Whether a class or schema carries MikroORM's entity metadata, even if `setup` does not know it. */
export function looksLikeEntity(target: unknown): boolean {
  if (isObject(target)) return 'meta' in target;
  if (typeof target !== 'function') return typeof target === 'string';
  const marked = Reflect.ownKeys(target).some(
    key => key === '__path' || /mikro-orm|MetadataStorage/i.test(String(key)),
  );
  return marked || '__meta' in ((target.prototype as object | undefined) ?? {});
}

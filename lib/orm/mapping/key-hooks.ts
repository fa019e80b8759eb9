import type { ClassShape } from '../../engine/model/class-shape.js';
import type { KeyHook, Property } from '../../engine/model/model.js';
import type { Data } from '../../support/values.js';
import type { EntityMetadata } from '../base/core.js';

/** A key that a hook of the entity gives is filled only where that hook does not run. */
export function deferIfHooked<P extends Property>(
  property: P,
  { meta, shape }: { meta: EntityMetadata; shape: ClassShape },
): P {
  const { primary, relation, filler, name } = property;
  const keyHook =
    primary && !relation && filler !== undefined && !shape.inputs.get(name)?.needed && hookThatSets(meta, name);
  if (!keyHook) return property;
  return { ...property, keyHook, generated: true, filler: undefined, stubFiller: undefined, lateFiller: filler };
}

/** The first kind of the entity's own hooks whose code assigns `key`. A hook may have effects, so none is tried out. */
function hookThatSets(meta: EntityMetadata, key: string): KeyHook | undefined {
  const name = key.replaceAll('$', '\\$');
  const assignment = new RegExp(`(?:(?<![.\\w$])[\\w$]+|\\.entity)\\.${name}\\s*(?:\\?\\?|\\|\\|)?=(?!=)`);
  const sourceOf = (hook: unknown): string => String(typeof hook === 'string' ? (meta.prototype as Data)[hook] : hook);
  return (['onInit', 'beforeCreate'] as const).find(event =>
    meta.hooks[event]?.some(hook => assignment.test(sourceOf(hook))),
  );
}

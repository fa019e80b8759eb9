import { isEntity, isSaved, stateOf } from '../base/entity-state.js';
import type { MappedProperty } from './properties.js';
import { isStub } from './stubs.js';
import { readQuietly } from '../../engine/model/trials.js';
import { cached } from '../base/cached.js';
import type { EntityModel } from './entity-model.js';
import { holdsForeignKey } from '../base/core.js';

/** The properties that are stored and are no key. */
const storedOf = cached(({ properties }: EntityModel) =>
  [...properties.values()].filter(
    ({ prop, relation, primary, generated }) =>
      !primary && !generated && prop.persist !== false && (!relation || holdsForeignKey(prop)),
  ),
);

/** The properties of an entity that read as `undefined` though its row has, or will have, a value. */
export function pendingKeysOf(model: EntityModel, entity: object): { keys: string[]; saved: boolean } | undefined {
  if (!isEntity(entity) || isStub(entity)) return undefined;
  const saved = isSaved(entity);
  const isKnown = stateOf(entity).__initialized || stateOf(entity).hasRowValues;
  const hasValue = ({ prop }: MappedProperty): unknown => (saved ? !isKnown || !prop.nullable : prop.onCreate);
  const missing = storedOf(model).filter(each => hasValue(each) && readQuietly(entity, each.name) === undefined);
  return missing.length > 0 ? { keys: missing.map(({ name }) => name), saved } : undefined;
}

const ORM_FILE = /[\\/]@mikro-orm[\\/+]/;
const REFERENCE_GETTER = /\bget\b.*[\\/]Reference\.js/;

/** Whether MikroORM called `getter`, rather than the user's code. Only the call stack shows that. */
export function isReadByOrm(getter: () => unknown): boolean {
  const trace: { stack?: string } = {};
  const limit = Error.stackTraceLimit;
  Error.stackTraceLimit = 2;
  Error.captureStackTrace(trace, getter);
  Error.stackTraceLimit = limit;
  const [, first = '', second = ''] = String(trace.stack).split('\n');
  // A `Reference` forwards reads of its key, so the frame above it is the real reader.
  return ORM_FILE.test(REFERENCE_GETTER.test(first) ? second : first);
}

/**
 * MikroORM closes a circle of new rows with an update, and runs `onUpdate` for it. To the caller that is part of the
 * insert, so the values that an entity came with are put back before the update is sent.
 */
import type { ChangeSet } from '@mikro-orm/core';
import type { Data } from '../../support/values.js';
import { nameOf, type EntityManager, type EntityMetadata, type EntityProperty } from '../base/core.js';
import { stateOf } from '../base/entity-state.js';
import { cached } from '../base/cached.js';

interface Committer {
  commitExtraUpdates(...args: unknown[]): Promise<void>;
  commitUpdateChangeSets(changeSets: ChangeSet<Data>[], ...rest: unknown[]): Promise<void>;
}

/** A property of an entity or of one of its embeddables. */
interface Field {
  readonly holder: Data;
  readonly name: string;
  inserted?: unknown;
}

/** Returns a function that records a new entity's given values. Call it before `onCreate` fills the entity. */
export function keepGivenValues(fork: EntityManager): (entity: object) => void {
  const given = new Map<object, Field[]>();
  return entity => {
    const { __meta: meta } = stateOf(entity);
    if (meta.relations.length === 0 || updatedProps(meta).length === 0) return;
    if (given.size === 0) restoreInUpdates(fork, given);
    given.set(entity, givenFields(entity as Data, meta));
  };
}

/** MikroORM leaves the version out of an insert, whatever the entity has. */
export function keepGivenVersion({ meta, entity, payload }: ChangeSet<Data>): void {
  const { versionProperty: name, ownProps = meta.props } = meta;
  const prop = ownProps.find(each => each.name === name);
  if (prop && typeof entity[name] === 'number' && String(entity[name]) !== prop.defaultRaw)
    payload[name] = entity[name];
}

function restoreInUpdates(fork: EntityManager, given: ReadonlyMap<object, Field[]>): void {
  const committer = fork.getUnitOfWork(false) as unknown as Committer;
  const original = Object.getPrototypeOf(committer) as Committer;
  const comparator = fork.getComparator();

  committer.commitExtraUpdates = (...args) => {
    // A `beforeCreate` hook may have changed the value since, and then wins.
    for (const fields of given.values()) for (const field of fields) field.inserted = field.holder[field.name];
    return original.commitExtraUpdates.apply(committer, args);
  };
  committer.commitUpdateChangeSets = (changeSets, ...rest) => {
    for (const { entity, payload } of changeSets) {
      const fields = given.get(entity);
      if (!fields) continue;
      const updated = comparator.prepareEntity(entity);
      for (const { holder, name, inserted } of fields) holder[name] = inserted;
      const name = nameOf(stateOf(entity).__meta);
      Object.assign(payload, comparator.diffEntities(name, updated, comparator.prepareEntity(entity)));
    }
    return original.commitUpdateChangeSets.call(committer, changeSets, ...rest);
  };
}

function givenFields(holder: Data, meta: EntityMetadata): Field[] {
  return updatedProps(meta).flatMap(({ name, onUpdate, targetMeta }) => {
    const value = holder[name];
    if (value === undefined) return [];
    if (onUpdate) return [{ holder, name }];
    return ([value ?? []].flat() as Data[]).flatMap(embeddable =>
      givenFields(embeddable, targetMeta as EntityMetadata),
    );
  });
}

/** The properties that have `onUpdate`, or hold an embeddable that does. */
const updatedProps = cached((meta: EntityMetadata) => meta.props.filter(prop => !prop.embedded && hasOnUpdate(prop)));

function hasOnUpdate({ onUpdate, embeddedProps }: EntityProperty): boolean {
  return Boolean(onUpdate) || Object.values(embeddedProps ?? {}).some(hasOnUpdate);
}

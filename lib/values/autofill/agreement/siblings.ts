import type { FillContext } from '../../../engine/model/computed.js';
import { subjectOf } from '../../believable/subject.js';
import { remember } from '../../../support/values.js';
import { columnOf, type Column } from '../../../orm/base/columns.js';
import { kindOf, type EntityMetadata, type EntityProperty } from '../../../orm/base/core.js';
import { meaningOf, ownerOf, type Meaning } from '../meaning.js';

/** A column of an entity that others may have to agree with. */
export interface Sibling<M extends Meaning = Meaning> {
  readonly key: string;
  readonly subject: string;
  readonly prop: EntityProperty;
  readonly column: Column;
  readonly meaning: M;
}

export type SiblingOf<K extends Meaning['kind']> = Sibling<Meaning & { kind: K }>;

/** Gives a text, number or time that is consistent with the rest of the row, or `undefined` if any value will do. */
export type Agreement = (context: FillContext) => string | number | undefined;

/** The agreement, if the entity has the column that it needs. */
export const when = (needed: string | undefined, agreement: Agreement): Agreement | undefined =>
  needed === undefined ? undefined : agreement;

export const keyOf = (prop: EntityProperty): string => (typeof prop.accessor === 'string' ? prop.accessor : prop.name);

const known = new WeakMap<EntityMetadata, Sibling[]>();

export function siblingsOf<K extends Meaning['kind']>(meta: EntityMetadata, kind: K): SiblingOf<K>[] {
  const all = remember(known, meta, () => {
    const owner = ownerOf(meta);
    return meta.props.flatMap(prop => {
      if (kindOf(prop) !== 'scalar' || prop.embedded || prop.persist === false || prop.formula) return [];
      const key = keyOf(prop);
      const column = columnOf(prop);
      const meaning = meaningOf(owner, key, column);
      return meaning ? { key, subject: subjectOf(owner, key), prop, column, meaning } : [];
    });
  });
  return all.filter((each): each is SiblingOf<K> => each.meaning.kind === kind);
}

/** The property's words, without those that `role` matches: what `billingEmail` and `billingName` share. */
export function qualifierOf({ subject }: Sibling, role: RegExp): string {
  const words = subject.slice(subject.indexOf('.') + 1).split(' ');
  return words.filter(word => !role.test(word)).join(' ');
}

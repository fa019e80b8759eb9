import type { KeyPath, SharedKey } from '../../engine/model/constraints.js';
import { groupBy } from '../../support/values.js';
import { holdsForeignKey, kindOf, type EntityMetadata, type EntityProperty } from '../../orm/base/core.js';

type NameOf = (prop: EntityProperty) => string;

/** A property of the entity, or a part of the key that one refers to, with the entity's columns that hold it. */
interface Part {
  readonly props: readonly EntityProperty[];
  readonly columns: readonly string[];
}

/** Finds the columns that several properties map to. Whole entities come before the parts of their keys. */
export function sharedKeysOf(props: readonly EntityProperty[], nameOf: NameOf): SharedKey[] {
  const parts = props.filter(isStored).flatMap(prop => partsOf({ props: [prop], columns: prop.fieldNames }));
  const groups = [...groupBy(parts, identify).values()].filter(group =>
    group.some(part => part.props[0] !== group[0]?.props[0]),
  );
  const follows = (group: Part[]): boolean =>
    groups.some(other => group.every(part => other.some(whole => isInside(part, whole))));
  const width = ([part]: Part[]): number => (part?.props.at(-1)?.targetMeta ? part.columns.length : 0);
  return groups
    .filter(group => !follows(group))
    .sort((a, b) => width(b) - width(a))
    .map(group => ({ column: group[0]?.columns.join(', ') ?? '', paths: group.map(part => pathOf(part, nameOf)) }));
}

/** A `persist: false` relation counts only with several columns. With one, its scalar twin writes the column. */
function isStored(prop: EntityProperty): boolean {
  if (prop.formula || prop.polymorphic || !prop.fieldNames) return false;
  if (holdsForeignKey(prop)) return prop.persist !== false || prop.fieldNames.length > 1;
  return kindOf(prop) === 'scalar' && prop.persist !== false;
}

function partsOf(part: Part): Part[] {
  const { targetMeta, referencedColumnNames = [] } = part.props.at(-1) as EntityProperty;
  const inner = (targetMeta ? referencedProps(targetMeta, referencedColumnNames) : []).flatMap(prop => {
    const columns = prop.fieldNames.map(field => part.columns[referencedColumnNames.indexOf(field)] ?? '');
    return part.props.includes(prop) ? [] : partsOf({ props: [...part.props, prop], columns });
  });
  return [part, ...inner];
}

function referencedProps(meta: EntityMetadata, columns: readonly string[]): EntityProperty[] {
  return meta.props.filter(prop => isStored(prop) && prop.fieldNames.every(field => columns.includes(field)));
}

function identify({ props, columns }: Part): string {
  return JSON.stringify([props.at(-1)?.targetMeta?.root.className, columns]);
}

function isInside(part: Part, whole: Part): boolean {
  return part.props.length > whole.props.length && whole.props.every((prop, i) => part.props[i] === prop);
}

function pathOf({ props }: Part, nameOf: NameOf): KeyPath {
  const names = props.map(nameOf) as [string, ...string[]];
  const isWholeKey = !props.at(-1)?.targetMeta && props.at(-2)?.fieldNames.length === 1;
  const key = isWholeKey ? names.pop() : undefined;
  const [property, ...rest] = names;
  return { property, rest, key };
}

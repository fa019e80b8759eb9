import { holdsForeignKey, type EntityMetadata } from '../base/core.js';

/**
 * Moves each table behind those that it requires. Where optional relations close a circle of tables, MikroORM's own
 * order depends on which entity it met first, and may put a child before its parent.
 */
export function parentsFirst<Table>(
  tables: readonly Table[],
  metaOf: (table: Table) => EntityMetadata,
): readonly Table[] {
  if (tables.length < 3) return tables;
  const byMeta = new Map(tables.map(table => [metaOf(table)._id, table]));
  const [entered, placed] = [new Set<Table>(), new Set<Table>()];
  const place = (table: Table | undefined): boolean => {
    if (table === undefined || placed.has(table)) return true;
    if (entered.has(table)) return false;
    entered.add(table);
    const parents = requiredBy(metaOf(table)).map(({ _id, root }) => byMeta.get(_id) ?? byMeta.get(root._id));
    if (!parents.every(parent => parent === table || place(parent))) return false;
    placed.add(table);
    return true;
  };
  // Tables that all require one another have no such order.
  return tables.every(place) ? [...placed] : tables;
}

function requiredBy({ relations, tptParent }: EntityMetadata): EntityMetadata[] {
  const required = relations.filter(prop => holdsForeignKey(prop) && !prop.nullable && prop.persist !== false);
  return [tptParent ?? [], required.flatMap(prop => prop.targetMeta ?? [])].flat();
}

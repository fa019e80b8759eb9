/** What the entities and factories tell about a table's rows. */
import type { Table } from '../../database/catalog/tables.js';
import { allMetadataOf, type EntityManager, type EntityMetadata } from '../../orm/base/core.js';
import { isEntity, stateOf, unwrap } from '../../orm/base/entity-state.js';
import type { Database } from '../../orm/mapping/database.js';
import { EntityModel } from '../../orm/mapping/entity-model.js';
import { state } from '../../state.js';
import { isSecretName } from '../../support/secrets.js';
import type { Data } from '../../support/values.js';

export function isStoredIn(meta: EntityMetadata, table: Table): boolean {
  const { tableName, schema, tptParent } = meta as EntityMetadata & { tptParent?: EntityMetadata };
  if (tptParent && isStoredIn(tptParent, table)) return true;
  const inSchema = !schema || schema === '*' || !table.schema || schema === table.schema;
  return inSchema && !meta.embeddable && tableName?.toLowerCase() === table.name.toLowerCase();
}

/** For each column, whether its name suggests a secret or an entity of any ORM hides it. */
export function secretColumns(table: Table): boolean[] {
  const metas = state.databases.flatMap(({ utility }) =>
    allMetadataOf(utility).filter(each => isStoredIn(each, table)),
  );
  const hidden = metas.flatMap(({ props, properties }) => {
    type Property = (typeof props)[number];
    const parentOf = (prop: Property): Property | undefined => prop.embedded && properties[prop.embedded[0]];
    const isHidden = (prop?: Property): boolean =>
      prop !== undefined && (prop.hidden === true || isSecretName(prop.name) || isHidden(parentOf(prop)));
    // An embeddable that is stored as JSON has its hidden property in the column of its parent.
    const columnsOf = (prop?: Property): string[] =>
      prop ? [...(prop.fieldNames ?? []), ...columnsOf(parentOf(prop))] : [];
    return props.filter(prop => !prop.pivotTable && !prop.mappedBy && isHidden(prop)).flatMap(columnsOf);
  });
  return table.columns.map(({ name }) => isSecretName(name) || hidden.includes(name));
}

/** Gives the name of the factory that made a row in the current test. */
export function makersIn(
  databases: readonly Database[],
  table: Table,
): (row: readonly (string | null)[]) => string | undefined {
  const names = new Map<string, string>();
  let columns: number[] = [];
  for (const { object, model, factory } of state.made ?? []) {
    if (!(model instanceof EntityModel) || !databases.includes(model.database)) continue;
    if (!isStoredIn(model.meta, table)) continue;
    const fields = model.meta.getPrimaryProps().flatMap(prop => prop.fieldNames);
    columns = fields.map(field => table.columns.findIndex(({ name }) => name === field));
    names.set(keyOf(model.database.utility, model.meta, object).join(), factory);
  }
  return row => names.get(columns.map(n => row[n]).join());
}

function keyOf(em: EntityManager, meta: EntityMetadata, object: object): string[] {
  return meta.getPrimaryProps().flatMap(({ name, customType }) => {
    const value = unwrap((object as Data)[name]);
    if (isEntity(value)) return keyOf(em, stateOf(value).__meta, value);
    const stored: unknown = customType ? customType.convertToDatabaseValue(value, em.getPlatform()) : value;
    return Buffer.isBuffer(stored) ? `\\x${stored.toString('hex')}` : String(stored);
  });
}

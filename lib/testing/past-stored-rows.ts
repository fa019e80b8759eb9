import { StoredRows } from '../engine/graph/stored-rows.js';
import type { EntityModel } from '../orm/mapping/entity-model.js';
import { openTable } from '../orm/read/tables.js';
import { state } from '../state.js';

/** Runs `work` so that the sequences and unique values of all that it saves carry on past the rows in the database. */
export async function pastStoredRows<T>(work: () => Promise<T>): Promise<T> {
  const env = state;
  const { catalog } = env;
  if (!catalog || env.databases.length === 0 || env.stored) return work();
  env.stored = new StoredRows((model, path, em) => openTable(model as EntityModel, path, catalog.em(model, em)));
  try {
    return await work();
  } finally {
    env.stored = undefined;
  }
}

/** The same, for work that fills whole tables. Its unique names need no suffix to keep clear of other rows. */
export function fillingTables<T>(work: () => Promise<T>): Promise<T> {
  return pastStoredRows(async () => {
    const { stored } = state;
    if (!stored || stored.fillsTables) return work();
    stored.fillsTables = true;
    try {
      return await work();
    } finally {
      stored.fillsTables = false;
    }
  });
}

import { StoredRows } from '../engine/graph/stored-rows.js';
import type { EntityModel } from '../orm/mapping/entity-model.js';
import { openTable } from '../orm/read/tables.js';
import { state } from '../state.js';

/** Runs `work` with sequences and unique values that avoid those of the rows in the database. */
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

/** As `pastStoredRows`, for `populate` and `seed`. All stored values are known, so unique names need no suffix. */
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

import type { Model } from '../../engine/model/model.js';

/** The model of each row that `insert` has returned, which is a plain object. */
export const insertedRows = new WeakMap<object, Model>();

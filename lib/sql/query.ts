import type { Data } from '../support/values.js';

/** Sends one statement through some connection, and gives its rows. */
export type Query = (sql: string, params?: unknown[]) => Promise<Data[]>;

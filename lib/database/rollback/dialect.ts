/** What differs between databases in `'transaction'` isolation. */
export type RollbackDialect = object;

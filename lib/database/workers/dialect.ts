/** What differs between databases in locks and copies. */
export type WorkersDialect = object;

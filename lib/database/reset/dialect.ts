/** What differs between databases in resets. */
export type ResetDialect = object;

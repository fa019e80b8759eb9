/** What differs between databases in finding out where a connection is, and connecting beside it. */
export type LocationDialect = object;

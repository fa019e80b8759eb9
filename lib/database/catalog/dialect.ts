/** What differs between databases in reading tables and rows. */
export type CatalogDialect = object;

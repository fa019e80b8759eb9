/** What differs between databases in building, marking and dropping a schema. */
export type SchemaDialect = object;

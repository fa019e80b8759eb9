/** Says which syntax SQL is read and written in. The last two are read as SQLite's. */
export type DialectName = 'postgresql' | 'sqlite' | 'mysql' | 'mongo' | 'other';

/** Selects the syntax in which SQL is read and written. `'mongo'` and `'other'` are tokenized like SQLite. */
export type DialectName = 'postgresql' | 'sqlite' | 'mysql' | 'mongo' | 'other';

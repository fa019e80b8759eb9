import type { SchemaDialect } from '../../schema/dialect.js';

export const schema: SchemaDialect = {};

import type { SchemaDialect } from '../../schema/dialect.js';

export const schema: SchemaDialect = {};

export const mongoSchema: SchemaDialect = {};

import type { SchemaDialect } from '../../schema/dialect.js';

export const schema: SchemaDialect = {
  namesIgnoreCase: true,
  longestName: Infinity,
  commitsDdl: false,
  typeClashes: {},
  batch: { before: [], after: [] },
  addColumn: undefined,
  dropStatements: undefined,
  routineDrops: () => [],
  whileDropping: (_query, work) => work(),
};

export const mongoSchema = schema;

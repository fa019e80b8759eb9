import type { RollbackDialect } from '../../rollback/dialect.js';

export const rollback: RollbackDialect = {};

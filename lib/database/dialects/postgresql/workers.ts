import type { WorkersDialect } from '../../workers/dialect.js';

export const workers: WorkersDialect = {};

export const pgliteWorkers: WorkersDialect = {};

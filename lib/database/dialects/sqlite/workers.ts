import type { WorkersDialect } from '../../workers/dialect.js';

export const workers: WorkersDialect = {};

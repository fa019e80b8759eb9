import type { CatalogDialect } from '../../catalog/dialect.js';

export const catalog: CatalogDialect = {};

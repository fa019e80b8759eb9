import type { LocationDialect } from '../../location/dialect.js';

export const location: LocationDialect = {};

export const mongoLocation: LocationDialect = {};

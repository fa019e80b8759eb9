import type { Strategy } from '../types/factory.js';

export const build: Strategy = { makes: 'instances', result: made => made.value };

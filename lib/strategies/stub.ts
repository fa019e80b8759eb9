import type { Strategy } from '../types/factory.js';

export const stub: Strategy = { makes: 'stubs', result: made => made.value };

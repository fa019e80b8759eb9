import type { Strategy } from '../types/factory.js';

export const attributesFor: Strategy = { makes: 'attributes', result: made => made.value };

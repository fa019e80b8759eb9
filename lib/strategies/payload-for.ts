import type { Strategy } from '../types/factory.js';

export const payloadFor: Strategy = {
  makes: 'attributes',
  saves: true,
  async result(made) {
    await made.save();
    return made.json();
  },
};

import type { Strategy } from '../types/factory.js';

export const insert: Strategy = {
  makes: 'rows',
  saves: true,
  async result(made) {
    await made.save();
    return made.value;
  },
};

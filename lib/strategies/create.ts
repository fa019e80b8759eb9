import type { Strategy } from '../types/factory.js';

export const create: Strategy = {
  makes: 'instances',
  saves: true,
  async result(made) {
    await made.save({ defer: true });
    return made.value;
  },
};

import { state } from '../state.js';

export async function printRows(..._factories: unknown[]): Promise<void> {
  await Promise.resolve(state.requireDatabases('`Factory.printRows`'));
}

import { useFactories } from 'mikro-factory/mocha';

/** The hooks that `useFactories` gives mocha, for a test that starts and stops a whole run itself. */
export function runByHand(options) {
  const hooks = {};
  const names = ['before', 'after', 'beforeEach', 'afterEach'];
  const originals = Object.fromEntries(names.map(name => [name, globalThis[name]]));
  for (const name of names) globalThis[name] = (...args) => (hooks[name] = args.at(-1).bind({ timeout() {} }));
  try {
    useFactories(options);
  } finally {
    Object.assign(globalThis, originals);
  }
  return { beforeAll: hooks.before, afterAll: hooks.after };
}

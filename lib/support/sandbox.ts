import * as vm from 'node:vm';

/** Jest and Vitest's vm pools run each test file in a context of its own, with their own `require` and `import()`. */
export const inSandbox = vm.runInThisContext('globalThis') !== globalThis;

// A process that a test starts inherits the runner's variables, so they alone do not tell.
export const inJest = inSandbox && 'JEST_WORKER_ID' in process.env;
export const inVitest = '__vitest_worker__' in globalThis;

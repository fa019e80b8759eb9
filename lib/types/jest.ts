/* eslint-disable @typescript-eslint/no-namespace, @typescript-eslint/no-empty-object-type, @typescript-eslint/no-unused-vars */
import type {} from 'expect';
import type { EntityMatchers } from './matchers.js';

export type { ExpectedEntity } from './matchers.js';

// For `@types/jest`.
declare global {
  namespace jest {
    interface Matchers<R, T = {}> extends EntityMatchers<T> {}
  }
}

// For `@jest/globals`. In a declaration file, TypeScript skips the augmentation of a package that is not installed.
declare module 'expect' {
  interface Matchers<R extends void | Promise<void>, T = unknown> extends EntityMatchers<T> {}
}

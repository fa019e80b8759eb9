/* eslint-disable @typescript-eslint/no-namespace, @typescript-eslint/no-empty-object-type, @typescript-eslint/no-unused-vars */
import type { EntityMatchers } from './matchers.js';

export type { ExpectedEntity } from './matchers.js';

// The types that `expect.extend` infers cannot depend on the subject.
declare global {
  namespace PlaywrightTest {
    interface Matchers<R, T = unknown> extends EntityMatchers<T> {}
  }
}

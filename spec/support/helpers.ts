import { expect } from 'chai';
import { define, FactoryError } from 'mikro-factory';

/** The FactoryError that `work` throws or rejects with, checked for its code and for parts of its message. */
export async function fails(work, code, ...parts) {
  let error;
  try {
    await (typeof work === 'function' ? work() : work);
  } catch (thrown) {
    error = thrown;
  }
  if (error && !(error instanceof FactoryError)) throw error;
  expect(error?.code, error?.message ?? 'nothing was thrown').to.equal(code);
  for (const part of parts) expect(error.message).to[part instanceof RegExp ? 'match' : 'include'](part);
  return error;
}

/** Whatever `promise` rejects with. */
export function rejection(promise) {
  return promise.then(
    () => expect.fail('expected a rejection'),
    error => error,
  );
}

let made = 0;

/** A factory whose name does not matter. */
export function factory(attributes, options) {
  return define(`anonymous_${++made}`, attributes, options);
}

export function plain(attributes, options = {}) {
  return factory(attributes, { class: Object, ...options });
}

export function sleep(milliseconds) {
  return new Promise(resolve => setTimeout(resolve, milliseconds));
}

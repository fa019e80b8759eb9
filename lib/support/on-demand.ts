import { inJest } from './sandbox.js';
import { lazily } from './values.js';

const loaders: (() => unknown)[] = [];

/** One of our own modules, loaded on first use. The build gives each relative `require` a file of its own. */
export function onDemand<T>(load: () => unknown): () => T {
  const loader = lazily(() => {
    // If a test has emptied the cache, that file would load a second copy of this one, with a state of its own.
    require.cache[__filename] = module;
    return load() as T;
  });
  loaders.push(loader);
  return loader;
}

/** Jest's cache cannot be refilled after `resetModules`, so there all is loaded with the package. */
export function preloadUnderJest(): void {
  if (inJest) for (const load of loaders) load();
}

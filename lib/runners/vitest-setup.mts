// The set-up file that the plugin adds to a project. Vitest runs it before each spec file.
import nodeModule from 'node:module';
import { afterAll, inject } from 'vitest';
import type { Provided } from './plugin/worker.js';

const provided = inject('mikro-factory' as never) as Provided;

// Each spec file compiles this package, MikroORM and faker again, unless Node.js (from 22.10) caches their code.
const cache = nodeModule as { enableCompileCache?(): void; flushCompileCache?(): void };
// V8 reports no exact coverage for cached code.
if (!provided.coverage && !process.env.NODE_V8_COVERAGE) {
  cache.enableCompileCache?.();
  // Node.js saves the cache at exit, but Vitest kills its workers.
  afterAll(() => cache.flushCompileCache?.());
}

const { joinPlugin } = await import('./shell.js');
const { useFactories } = await import('./vitest.mjs');
useFactories(joinPlugin(provided));

import { pathToFileURL } from 'node:url';
import { resolveInProject } from './project.js';

/** Those that emit decorator metadata come first, since entities may need it. */
const LOADERS = [
  { imports: '@swc-node/register/esm-register', requires: '@swc-node/register' },
  { imports: 'tsx' },
  { requires: 'ts-node/register/transpile-only' },
];

let enabled: Promise<void> | undefined;

export function requireReadsTypeScript(): boolean {
  return '.ts' in require.extensions;
}

function hasLoader(): boolean {
  const flags = [...process.execArgv, process.env.NODE_OPTIONS].join(' ');
  const runnerCompiles = 'VITEST' in process.env || 'JEST_WORKER_ID' in process.env || 'bun' in process.versions;
  return runnerCompiles || requireReadsTypeScript() || /\b(tsx|ts-node|swc-node|jiti|tsimp|oxc-node)\b/.test(flags);
}

/** Registers the project's TypeScript loader, unless one is running. With none, Node.js's type stripping is left. */
export function enableTypeScript(): Promise<void> {
  return (enabled ??= hasLoader() ? Promise.resolve() : registerLoader());
}

async function registerLoader(): Promise<void> {
  const loader = LOADERS.find(({ imports, requires }) => resolveInProject(requires ?? imports));
  if (loader?.requires) require(resolveInProject(loader.requires) ?? loader.requires);
  if (loader?.imports)
    await import(loader.requires ? loader.imports : pathToFileURL(resolveInProject(loader.imports) ?? '').href);
}

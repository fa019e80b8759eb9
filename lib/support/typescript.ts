import { dirname, join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { nearestManifest, resolveInProject } from './project.js';
import { inJest, inVitest } from './sandbox.js';
import { messageOf, show } from './values.js';

interface Loader {
  readonly name: string;
  readonly imports?: string;
  readonly requires?: string;
  /** What this loader cannot do, for error messages. */
  readonly limit?: string;
}

/** The first that a project has is used. swc comes before tsx, since entities may need decorator metadata. */
const LOADERS: readonly Loader[] = [
  { name: '@swc-node/register', imports: '@swc-node/register/esm-register', requires: '@swc-node/register' },
  { name: 'tsx', imports: 'tsx', limit: 'emits no decorator metadata' },
  {
    name: 'ts-node',
    requires: 'ts-node/register/transpile-only',
    limit: 'knows no path aliases, and leaves ES modules to Node.js',
  },
  { name: '@oxc-node/core', imports: '@oxc-node/core/register' },
];
const NAMES = [...LOADERS.map(({ name }) => name), 'node'];
const VARIABLE = 'FACTORY_TS_LOADER';
const HOW_TO_CHOOSE =
  `To choose another loader, set ${VARIABLE}, or "mikro-factory": { "tsLoader": ... } in package.json, ` +
  `to one of ${NAMES.join(', ')}.`;
const KNOWN_LOADER = /\b(tsx|ts-node|swc-node|jiti|tsimp|oxc-node)\b/;

/** The TypeScript loader failed, as opposed to the file that it was to load. */
export class LoaderError extends Error {}

let enabled: Promise<void> | undefined;
/** Says what compiles TypeScript in this process, and how to change that. */
let advice: string | undefined;

export function isTypeScript(file: string): boolean {
  return /\.[cm]?ts$/.test(file);
}

export function requireReadsTypeScript(): boolean {
  return '.ts' in require.extensions;
}

/** Registers the project's TypeScript loader, unless one is running. With none, Node.js's type stripping is left. */
export function enableTypeScript(): Promise<void> {
  return (enabled ??= chooseLoader());
}

/** Says that the caller compiles TypeScript with `compiler`, since the project has no loader. */
export function compiledWith(compiler: string): void {
  enabled = Promise.resolve();
  advice = `TypeScript was compiled with the project's ${compiler}. ${HOW_TO_CHOOSE} The loader must be installed.`;
}

/** Says which loader ran and how to choose another, for an error that the loader may have caused. */
export function loaderAdvice(): string {
  return advice ?? runningLoader() ?? strippingAdvice();
}

/** The name of the loader that the user has chosen, or else of the first that is installed. */
export function loaderName(): unknown {
  return chosenLoader()?.name ?? LOADERS.find(isInstalled)?.name;
}

/** The loader that the user has named, and where. */
export function chosenLoader(): { name: unknown; by: string } | undefined {
  if (process.env[VARIABLE]) return { name: process.env[VARIABLE], by: VARIABLE };
  const { tsLoader } = (nearestManifest(process.cwd())['mikro-factory'] ?? {}) as { tsLoader?: unknown };
  return tsLoader === undefined ? undefined : { name: tsLoader, by: 'package.json' };
}

async function chooseLoader(): Promise<void> {
  advice = runningLoader();
  if (advice) return;

  advice = HOW_TO_CHOOSE;
  const chosen = chosenLoader();
  if (chosen && !NAMES.some(name => name === chosen.name))
    throw new LoaderError(`${chosen.by} names the TypeScript loader ${show(chosen.name)}, which is not known.`);
  const loader = LOADERS.find(({ name }) => name === loaderName());
  if (!loader) return void (advice = strippingAdvice());
  if (chosen && !isInstalled(loader))
    throw new LoaderError(`${chosen.by} names the TypeScript loader ${loader.name}, which is not installed.`);

  await register(loader).catch((cause: unknown) => {
    throw new LoaderError(`The TypeScript loader ${loader.name} did not start: ${messageOf(cause)}`, { cause });
  });
  const reason = chosen ? `as ${chosen.by} says` : 'the first loader found in the project';
  const limit = loader.limit ? ` It ${loader.limit}.` : '';
  advice = `TypeScript was loaded with ${loader.name}, ${reason}.${limit} ${HOW_TO_CHOOSE}`;
}

function isInstalled({ name, requires = name }: Loader): boolean {
  return resolveInProject(requires) !== undefined;
}

async function register({ name, imports, requires }: Loader): Promise<void> {
  if (requires) require(resolveInProject(requires) ?? requires);
  if (!imports) return;
  // `require.resolve` does not find an entry point that is exported for `import` alone, as that of oxc is.
  const file = (): string => resolveInProject(imports) ?? join(dirname(resolveInProject(name) ?? ''), 'register.mjs');
  await import(requires ? imports : pathToFileURL(file()).href);
}

function strippingAdvice(): string {
  const used = Reflect.get(process.features, 'typescript')
    ? "TypeScript was loaded with Node.js's own type stripping. It knows no path aliases, decorators or enums, and needs `import type` for types."
    : 'No TypeScript loader is running, and this Node.js does not strip types.';
  return `${used} ${HOW_TO_CHOOSE} The loader must be installed.`;
}

/** Advice for a loader that was already running. None is registered on top of it, which would compile files twice. */
export function runningLoader(): string | undefined {
  if (inVitest) return "TypeScript was loaded by Vitest. Set path aliases and compiler plugins in Vitest's config.";
  if (inJest) return "TypeScript was loaded by Jest. Set `transform` and `moduleNameMapper` in Jest's config.";
  if ('bun' in process.versions) return 'TypeScript was loaded by Bun, which follows tsconfig.json.';

  const packages = requireReadsTypeScript()
    ? Object.keys(require.cache).map(file => /.*node_modules[\\/]@?([^\\/]+)/.exec(file)?.[1])
    : [];
  if (packages.includes('playwright'))
    return (
      'TypeScript was loaded by Playwright, whose Babel takes neither `experimentalDecorators` nor `emitDecoratorMetadata`. ' +
      "For files that need them, see `build.external` in mikro-factory's docs/recipes/playwright.md."
    );
  const [name] = KNOWN_LOADER.exec([...process.execArgv, process.env.NODE_OPTIONS, ...packages].join(' ')) ?? [];
  if (!name && !requireReadsTypeScript()) return undefined;
  return (
    `TypeScript was loaded with ${name?.replace(/^(swc|oxc)-node$/, '@$&/register') ?? 'a loader'}, which was already running. ` +
    "To choose another loader, name it in its place: in `--import`, `--require`, NODE_OPTIONS or mocha's `require`."
  );
}

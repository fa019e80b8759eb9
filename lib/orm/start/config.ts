import { existsSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { fileURLToPath } from 'node:url';
import { loadFailure } from '../../definition/loader.js';
import { errors, FactoryError } from '../../errors.js';
import type { Importer } from '../../support/modules.js';
import { showFile } from '../../support/place.js';
import { nearestManifest } from '../../support/project.js';
import { withoutPasswords } from '../../support/secrets.js';
import { isTypeScript, loaderAdvice } from '../../support/typescript.js';
import { isObject, messageOf, toList, type Data } from '../../support/values.js';
import { core, isVersion6, loadCore, type MikroORM } from '../base/core.js';
import { runnerProcess } from '../../support/runner-process.js';

function load(file: string, importer: Importer): Promise<unknown> {
  return importer(file).catch((error: unknown) => {
    throw loadFailure(file, error);
  });
}

/** The default export of a config file, however its module system wraps it. */
export async function importDefault(file: string, importer: Importer): Promise<unknown> {
  let exported = await load(file, importer);
  while (isObject(exported) && 'default' in exported) exported = await exported.default;
  return exported;
}

/** The places where MikroORM's own command looks, in its order. */
export function configCandidates(): string[] {
  const { configPaths } = (nearestManifest(process.cwd())['mikro-orm'] ?? {}) as { configPaths?: string[] };
  const compiled = ['dist', 'build'].find(directory => existsSync(directory)) ?? 'src';
  const usual = [
    'src/mikro-orm.config.ts',
    'mikro-orm.config.ts',
    join(compiled, 'mikro-orm.config.js'),
    'mikro-orm.config.js',
  ];
  return [...(configPaths ?? []), ...usual, 'mikro-orm.config.mjs', 'mikro-orm.config.cjs'];
}

/** Starts the ORM of the project's MikroORM config, without connecting, unless `reuse` has one for that config. */
export async function startConfiguredOrm(
  importer: Importer,
  path = process.env.MIKRO_ORM_CLI_CONFIG,
  reuse?: (config: object) => Promise<MikroORM | undefined>,
): Promise<MikroORM> {
  const candidates = path ? [path] : configCandidates();
  const found = candidates.find(candidate => existsSync(candidate));
  if (!found) throw errors.noConfig(candidates);
  const file = resolve(found);
  await loadCore();
  if (isVersion6())
    (
      core as unknown as { ConfigurationLoader: { registerDotenv(options: object): void } }
    ).ConfigurationLoader.registerDotenv({});
  const options = await chooseContext(await importDefault(file, importer), file);
  const started = await reuse?.(options);
  if (started) return started;
  // Loading the config shows which copy of MikroORM it uses, so that one is loaded now.
  await loadCore();

  // Entities given by path are loaded by MikroORM, which must use the runner's loader for TypeScript.
  const typed = isTypeScript(file) || namesTypeScript(options);
  const loading = {
    ...(isTypeScript(file) && { preferTs: true }),
    ...((typed || runnerProcess().watches) && {
      dynamicImportProvider: (id: string) => load(id.startsWith('file:') ? fileURLToPath(id) : id, importer),
    }),
  };
  try {
    // Workers that connect now would race to create the database.
    return await core.MikroORM.init({ ...loading, ...options, connect: false, ensureDatabase: false } as never);
  } catch (error) {
    if (error instanceof FactoryError) throw error;
    // Entities lack their types under a loader that emits no decorator metadata.
    const mayBeLoader = typed && (error instanceof core.MetadataError || /\btype\b/.test(messageOf(error)));
    throw errors.invalidInput(
      `MikroORM did not start with ${showFile(file)}: ${withoutPasswords(messageOf(error))}`,
      mayBeLoader ? `Correct the config or the entity.\n  ${loaderAdvice()}` : 'Correct the config.',
      error,
    );
  }
}

function namesTypeScript({ preferTs, entities }: Data): boolean {
  return preferTs === true || toList(entities).some(entity => typeof entity === 'string' && isTypeScript(entity));
}

async function chooseContext(exported: unknown, file: string): Promise<Data> {
  const name = process.env.MIKRO_ORM_CONTEXT_NAME ?? 'default';
  for (const candidate of toList(exported)) {
    const isFactory = typeof candidate === 'function';
    const options: unknown = await (isFactory ? (candidate as (name: string) => unknown)(name) : candidate);
    if (isObject(options) && ((options as Data).contextName ?? (isFactory ? name : 'default')) === name)
      return options as Data;
  }
  throw errors.invalidInput(
    `${showFile(file)} exports no MikroORM config for the context "${name}".`,
    'Make it the default export, or set `MIKRO_ORM_CONTEXT_NAME`.',
  );
}

import { sep } from 'node:path';
import { messageOf } from '../../support/values.js';
import type { Input } from '../../testing/inputs.js';
import { closeProject, openProject, PLUGIN_OPTIONS_VARIABLE, readConfig } from '../../testing/project.js';
import { filesOf, type PluginProject } from './project.js';

const toGlob = (path: string): string => path.replaceAll(sep, '/').replace(/[()[\]{}*?!+@|]/g, '\\$&');

/**
 * Globs for the files to which all specs of a project are related. `vitest related` and `--changed` choose specs
 * before any worker starts, so the configs are loaded in the main process here.
 */
export async function relatedGlobs({ project, directory, options }: PluginProject): Promise<string[]> {
  const inputs: Input[] = [];
  const globs: string[] = [];
  const importer = (file: string): Promise<unknown> => project.import(file);
  const [cwd, env] = [process.cwd(), { ...process.env }];
  try {
    process.chdir(directory);
    Object.assign(process.env, project.config.env, { [PLUGIN_OPTIONS_VARIABLE]: options });
    // The option `orm` may start the whole application, so its migrations are taken to be in a folder of that name.
    const { orm } = await readConfig(importer);
    if (orm) globs.push(`${toGlob(directory)}/**/migrations/**`);
    await closeProject(await openProject(orm ? { entities: [] } : {}, importer, undefined, inputs));
  } catch (error) {
    project.vitest.logger.warn(`mikro-factory: All specs run, because the configs did not load: ${messageOf(error)}`);
    return [`${toGlob(cwd)}/**`, '**'];
  } finally {
    // Workers inherit the environment, and must not get what a config has put there.
    for (const name of Object.keys(process.env)) if (!(name in env)) Reflect.deleteProperty(process.env, name);
    Object.assign(process.env, env);
    process.chdir(cwd);
  }
  return [
    ...globs,
    ...inputs.flatMap(({ path, named }) => [toGlob(path), `${toGlob(path)}/**/*${named ? `${named}*` : ''}`]),
    ...[...(await filesOf(project, inputs))].map(toGlob),
  ];
}

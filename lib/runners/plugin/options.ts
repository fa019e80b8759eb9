import { toOptions } from '../../definition/arguments.js';
import { errors } from '../../errors.js';
import { RUNNER_OPTIONS } from '../../testing/project.js';

/** The plugin runs in Vitest's main process, so only plain data reaches the workers. */
export function serializeOptions(given: unknown): string {
  const options = toOptions(given, RUNNER_OPTIONS, '`mikroFactory`');
  for (const [name, value] of Object.entries(options))
    if (!isJson(value, []))
      throw errors.invalidInput(
        `The option \`${name}\` of \`mikroFactory\` is not plain JSON data, so it cannot be sent to Vitest's workers.`,
        `Move \`${name}\` to the default export of mikro-factory.config.ts (or .js), which each worker loads.`,
      );
  return JSON.stringify(options);
}

function isJson(value: unknown, parents: readonly unknown[]): boolean {
  if (typeof value !== 'object' || value === null)
    return value === null || Number.isFinite(value) || ['undefined', 'string', 'boolean'].includes(typeof value);
  const isPlain = ([Object.prototype, Array.prototype, null] as unknown[]).includes(Object.getPrototypeOf(value));
  return isPlain && !parents.includes(value) && Object.values(value).every(each => isJson(each, [...parents, value]));
}

import { sourceFiles } from '../code/exports.js';
import { firstExisting, isEndToEnd, named, type Layout } from './layout.js';
import { read, type Plan, type RunnerSetup } from './plan.js';

const PLUGIN_IMPORT = "import { mikroFactory } from 'mikro-factory/vitest-plugin';";
const PLUGINS_WITH_SWC = [
  '  // Vite 8 does not compile standard decorators.',
  '  plugins: [mikroFactory(), swc.vite({',
  "    jsc: { parser: { syntax: 'typescript', decorators: true }, transform: { decoratorVersion: '2023-11' } },",
  '  })],',
];

export function vitest(plan: Plan, layout: Layout): RunnerSetup {
  const extensions = 'ts mts cts js mjs cjs';
  const own = isEndToEnd(layout) ? firstExisting(named('vitest.config.e2e', extensions)) : undefined;
  const file = own ?? firstExisting([...named('vitest.config', extensions), ...named('vite.config', extensions)]);
  const flags = own ? ` --config ${own}` : '';
  const needsSwc = sourceFiles().some(source => read(source).includes('@mikro-orm/decorators/es'));
  if (!file)
    plan.create(`vitest.config.${layout.esm ? '' : 'm'}${layout.extension}`, [
      PLUGIN_IMPORT,
      ...(needsSwc ? ["import swc from 'unplugin-swc';"] : []),
      "import { defineConfig } from 'vitest/config';",
      '',
      'export default defineConfig({',
      ...(needsSwc ? PLUGINS_WITH_SWC : ['  plugins: [mikroFactory()],']),
      ...(read('tsconfig.json').includes('"paths"') ? ['  resolve: { tsconfigPaths: true },'] : []),
      '});',
    ]);
  else if (!read(file).includes('mikro-factory/vitest-plugin')) addPlugin(plan, file);
  return {
    packages: ['vitest', ...(needsSwc && !file ? ['unplugin-swc', '@swc/core'] : [])],
    imports: ["import { describe, it } from 'vitest';"],
    command: `vitest run${flags}`,
    watch: `vitest${flags}`,
  };
}

/** Edits a Vitest config only if its text leaves no doubt about where the plugins are. */
function addPlugin(plan: Plan, file: string): void {
  const text = read(file);
  const opening = /^export default (?:defineConfig\()?\{(?:[ \t]*(\r?\n[ \t]+))?/m.exec(text);
  const [start = '', gap = ' '] = opening ?? [];
  const mentions = text.replace(/^\s*\/\/.*/gm, '').split(/\bplugins\b/).length - 1;
  const list = `${gap}plugins: [`;
  const isOwnList = mentions === 1 && (gap === ' ' ? text.includes(start + list) : text.includes(list));
  if (!opening || /\.\.\.|\bprojects\b/.test(text) || (mentions > 0 && !isOwnList))
    return plan.ask(`Add the plugin to ${file}, beside any that it has:`, PLUGIN_IMPORT, 'plugins: [mikroFactory()],');
  const edited = isOwnList
    ? text.replace(list, `${list}mikroFactory(), `).replace('mikroFactory(), ]', 'mikroFactory()]')
    : text.replace(start, `${start.trimEnd()}${list}mikroFactory()],${gap.replace(/^ $/, '')}`);
  // Triple-slash directives count only above the imports.
  plan.files.set(file, edited.replace(/^(?=import |export )/m, PLUGIN_IMPORT + (/\r\n/.exec(text)?.[0] ?? '\n')));
}

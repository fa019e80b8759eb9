import js from '@eslint/js';
import { createNodeResolver, importX } from 'eslint-plugin-import-x';
import { defineConfig } from 'eslint/config';
import globals from 'globals';
import typescript from 'typescript-eslint';

/** The layers inside each folder, lowest first. A layer imports from those before it, never from those after. */
const LAYERS = {
  lib: [
    'types support',
    'errors.ts',
    'sql definition values/believable',
    'engine/model',
    'engine/random',
    'values/validators',
    'engine/plan',
    'engine/graph',
    'engine/values',
    'engine/steps',
    'orm/base',
    'database',
    'values/autofill',
    'values/checks',
    ...['mapping', 'read', 'write', 'insert', 'sync', 'start'].map(name => `orm/${name}`),
    'state.ts',
    'strategies',
    'builder decorators setup.ts',
    'testing',
    'populate',
    'factory-api.ts',
    'factory.ts runners cli',
  ],
};

/** Test databases are managed without knowing of factories. */
const DATABASE_ZONE = { target: './lib/database', from: ['./lib/definition', './lib/engine', './lib/values'] };

const ZONES = Object.entries(LAYERS).flatMap(([folder, layers]) => {
  const pathsOf = some => some.flatMap(layer => layer.split(' ')).map(name => `./${folder}/${name}`);
  return layers.slice(0, -1).map((layer, i) => ({ target: pathsOf([layer]), from: pathsOf(layers.slice(i + 1)) }));
});

export default defineConfig(
  { ignores: ['dist', '.tmp', '.ci/*/work'] },
  js.configs.recommended,
  typescript.configs.recommended,
  {
    languageOptions: { globals: globals.node },
    rules: {
      eqeqeq: 'error',
      '@typescript-eslint/no-unused-vars': ['error', { argsIgnorePattern: '^_', varsIgnorePattern: '^_' }],
    },
  },
  { files: ['spec/**'], languageOptions: { globals: globals.mocha } },
  {
    files: ['lib/**/*.{ts,mts}'],
    extends: [typescript.configs.recommendedTypeChecked],
    languageOptions: { parserOptions: { projectService: true } },
    plugins: { 'import-x': importX },
    settings: {
      'import-x/extensions': ['.ts', '.mts'],
      'import-x/parsers': { '@typescript-eslint/parser': ['.ts', '.mts'] },
      'import-x/resolver-next': [createNodeResolver({ extensionAlias: { '.js': ['.ts', '.js'] } })],
    },
    rules: {
      '@typescript-eslint/consistent-type-imports': 'error',
      // Users' values are `unknown`, and are turned into text on purpose.
      '@typescript-eslint/no-base-to-string': 'off',
      'import-x/no-cycle': 'error',
      'import-x/no-duplicates': 'error',
      'import-x/no-restricted-paths': ['error', { zones: [...ZONES, DATABASE_ZONE] }],
    },
  },
  {
    files: ['lib/**/*.{ts,mts}'],
    ignores: ['lib/orm/**', 'lib/database/**', 'lib/types/**', 'lib/factory-api.ts'],
    rules: {
      'no-restricted-imports': [
        'error',
        { patterns: [{ group: ['@mikro-orm/*'], message: 'Only lib/orm and lib/database know MikroORM.' }] },
      ],
    },
  },
  // The build makes a chunk for each `require` of one of our own modules.
  { files: ['lib/**'], rules: { '@typescript-eslint/no-require-imports': ['error', { allow: ['^\\.'] }] } },
  // These load code on demand, which `import` cannot do synchronously.
  {
    files: ['lib/support/{modules,typescript}.ts', '.ci/*/decorators/*'],
    rules: { '@typescript-eslint/no-require-imports': 'off' },
  },
);

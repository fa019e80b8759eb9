import { transformSync as babel } from '@babel/core';
import { transformSync as swc } from '@swc/core';
import { transformSync as esbuild } from 'esbuild';
import typescript from 'typescript';

const compilerOptions = ({ legacy, defineFields }) => ({
  target: 'es2022',
  experimentalDecorators: legacy,
  useDefineForClassFields: defineFields,
});

/** Each turns TypeScript without imports into JavaScript without decorators. */
export const COMPILERS = {
  tsc: (source, settings) =>
    typescript.transpileModule(source, { compilerOptions: compilerOptions(settings) }).outputText,
  esbuild: (source, settings) =>
    esbuild(source, { loader: 'ts', target: 'es2022', tsconfigRaw: { compilerOptions: compilerOptions(settings) } })
      .code,
  swc: (source, { legacy, defineFields }) =>
    swc(source, {
      swcrc: false,
      jsc: {
        target: 'es2022',
        parser: { syntax: 'typescript', decorators: true },
        transform: {
          ...(legacy ? { legacyDecorator: true } : { decoratorVersion: '2023-11' }),
          useDefineForClassFields: defineFields,
        },
      },
    }).code,
  Babel: (source, { legacy, defineFields }) =>
    babel(source, {
      configFile: false,
      babelrc: false,
      assumptions: { setPublicClassFields: !defineFields },
      plugins: [
        ['@babel/plugin-transform-typescript', { allowDeclareFields: true }],
        ['@babel/plugin-proposal-decorators', { version: legacy ? 'legacy' : '2023-11' }],
        '@babel/plugin-transform-class-properties',
        '@babel/plugin-transform-class-static-block',
      ],
    }).code,
};

// Compares the built package's types with the report in .ci/api, or with --update rewrites the report.
import { mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { resolve } from 'node:path';
import { Extractor, ExtractorConfig } from '@microsoft/api-extractor';
import ts from 'typescript';

const { exports } = JSON.parse(readFileSync('package.json', 'utf8'));
const entries = Object.entries(exports).filter(([, { types }]) => types);

const undocumented = entries.flatMap(([name, { types }]) =>
  exportsWithoutComment(types).map(each => `${name}: ${each}`),
);
if (undocumented.length > 0) throw new Error(`These exports have no doc comment:\n${undocumented.join('\n')}`);
if (!report(process.argv.includes('--update'))) {
  throw new Error('The public API differs from .ci/api. If no program can break, run `npm run api:update`.');
}

function exportsWithoutComment(file) {
  const program = ts.createProgram([file], { module: ts.ModuleKind.NodeNext, types: [] });
  const checker = program.getTypeChecker();
  const declared = symbol => (symbol.flags & ts.SymbolFlags.Alias ? checker.getAliasedSymbol(symbol) : symbol);
  return checker
    .getExportsOfModule(checker.getSymbolAtLocation(program.getSourceFile(file)))
    .filter(symbol => declared(symbol).getDocumentationComment(checker).length === 0)
    .map(symbol => symbol.name);
}

/** API Extractor takes one entry point, so it is given one that has each real one as a namespace. */
function report(update) {
  const namespaces = entries.map(([name, { default: file }]) => {
    const identifier = `entry_${name === '.' ? 'main' : name.slice(2).replace('-', '_')}`;
    return `import * as ${identifier} from '../../${file}'; export { ${identifier} };`;
  });
  mkdirSync('.tmp/api', { recursive: true });
  writeFileSync('.tmp/api/all.d.ts', namespaces.join('\n'));

  const config = ExtractorConfig.prepare({
    packageJsonFullPath: resolve('package.json'),
    configObject: {
      projectFolder: resolve('.'),
      mainEntryPointFilePath: '.tmp/api/all.d.ts',
      newlineKind: 'lf',
      compiler: {
        overrideTsconfig: {
          compilerOptions: { module: 'nodenext', target: 'es2023', strict: true, skipLibCheck: true },
          files: ['.tmp/api/all.d.ts'],
        },
      },
      apiReport: {
        enabled: true,
        reportFileName: 'mikro-factory',
        reportFolder: '.ci/api',
        reportTempFolder: '.tmp/api',
        includeForgottenExports: true,
      },
      messages: { compilerMessageReporting: { default: { logLevel: 'error' } } },
    },
  });
  return Extractor.invoke(config, { localBuild: update, printApiReportDiff: !update }).succeeded;
}

import { readFileSync } from 'node:fs';
import { join, resolve } from 'node:path';
import ts from 'typescript';

const libraries = ts.createDocumentRegistry();

/** What `tsc` does in a directory. It runs in this process, so the declarations of packages are parsed only once. */
export function typeCheck(directory) {
  const config = ts.getParsedCommandLineOfConfigFile(join(directory, 'tsconfig.json'), undefined, {
    ...ts.sys,
    onUnRecoverableConfigFileDiagnostic({ messageText }) {
      throw new Error(ts.flattenDiagnosticMessageText(messageText, '\n'));
    },
  });
  const host = { ...ts.createCompilerHost(config.options), getCurrentDirectory: () => directory };
  const readOwn = host.getSourceFile;
  host.getSourceFile = (file, format) => {
    if (resolve(file).startsWith(directory)) return readOwn(file, format);
    const snapshot = ts.ScriptSnapshot.fromString(readFileSync(file, 'utf8'));
    return libraries.acquireDocument(file, config.options, snapshot, '1', undefined, format);
  };
  const program = ts.createProgram(config.fileNames, config.options, host, undefined, config.errors);
  const errors = [...ts.getPreEmitDiagnostics(program), ...program.emit().diagnostics];
  return { code: errors.length > 0 ? 2 : 0, output: ts.formatDiagnostics(errors, host) };
}

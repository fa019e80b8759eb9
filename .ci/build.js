// Compiles lib/ to dist/. The output is CommonJS, which `require` and `import` both load as one copy.
import { execFileSync } from 'node:child_process';
import { chmodSync, copyFileSync, rmSync } from 'node:fs';
import { createRequire } from 'node:module';

rmSync('dist', { recursive: true, force: true });
execFileSync(process.execPath, [createRequire(import.meta.url).resolve('typescript/bin/tsc')], { stdio: 'inherit' });
copyFileSync('lib/package.json', 'dist/package.json');
chmodSync('dist/cli/bin.js', 0o755);

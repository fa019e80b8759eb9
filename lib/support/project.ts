import { createRequire } from 'node:module';
import { join } from 'node:path';

/** The file of a package as the project in the working directory sees it, if it is installed there. */
export function resolveInProject(name: string): string | undefined {
  try {
    return createRequire(join(process.cwd(), 'package.json')).resolve(name);
  } catch {
    return undefined;
  }
}

import { readdirSync, type Dirent } from 'node:fs';
import { join } from 'node:path';

/**
 * The files below a directory, depth first and by name. `classify` leaves an entry out by returning nothing.
 * Unlike a glob, this throws for a directory that cannot be read, so no file goes missing in silence.
 */
export function filesUnder(
  directory: string,
  classify: (path: string, entry: Dirent) => 'file' | 'directory' | undefined,
): string[] {
  const entries = readdirSync(directory, { withFileTypes: true }).sort((a, b) => (a.name < b.name ? -1 : 1));
  return entries.flatMap(entry => {
    const path = join(directory, entry.name);
    const kind = classify(path, entry);
    if (kind === 'directory') return filesUnder(path, classify);
    return kind === 'file' ? [path] : [];
  });
}

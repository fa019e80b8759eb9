import { existsSync, readFileSync } from 'node:fs';
import { relative, resolve, sep } from 'node:path';
import type { Model } from '../../engine/model/model.js';
import { discoveredFile } from '../../orm/mapping/facts.js';
import { filesUnder } from '../../support/files.js';
import { nearestManifest } from '../../support/project.js';

/** Where a model's class or schema can be imported from. */
export interface Export {
  readonly file: string;
  readonly name: string;
  readonly isClass: boolean;
  readonly isDefault: boolean;
}

const SKIPPED = new Set(['node_modules', 'dist', 'build', 'coverage']);

function sourceFiles(directory: string): string[] {
  return filesUnder(directory, (_, entry) => {
    if (entry.isDirectory()) return entry.name.startsWith('.') || SKIPPED.has(entry.name) ? undefined : 'directory';
    return /(?<!\.d)\.[cm]?[jt]s$/.test(entry.name) ? 'file' : undefined;
  });
}

/** Finds exports by reading the project's source, since metadata has no file for schemas and none for plain classes. */
export class ExportFinder {
  private files: string[] | undefined;
  private readonly texts = new Map<string, string>();

  find(model: Model): Export | undefined {
    const discovered = discoveredFile(model);
    const known = discovered ? resolve(discovered) : '';
    const isSource =
      existsSync(known) &&
      !relative('.', known)
        .split(sep)
        .some(part => SKIPPED.has(part));
    const atKnown = isSource ? this.exportIn(known, model.name) : undefined;
    if (atKnown) return atKnown;
    const found = (this.files ??= sourceFiles(process.cwd())).flatMap(file => this.exportIn(file, model.name) ?? []);
    const classes = found.filter(each => each.isClass);
    const candidates = classes.length > 0 ? classes : found;
    // If two files export this name, neither is chosen, since a wrong import is worse than none.
    return candidates.length === 1 ? candidates[0] : undefined;
  }

  private exportIn(file: string, entity: string): Export | undefined {
    if (!this.texts.has(file)) this.texts.set(file, readFileSync(file, 'utf8'));
    const text = this.texts.get(file) ?? '';
    if (!text.includes(entity)) return undefined;
    const name = entity.replace(/[^\w]/g, '\\$&');
    const asClass = new RegExp(`\\bexport\\s+(default\\s+)?(?:abstract\\s+)?class\\s+${name}(?![\\w$])`).exec(text);
    if (asClass) return { file, name: entity, isClass: true, isDefault: Boolean(asClass[1]) };

    const declares = new RegExp(
      `^\\s*export const (\\w+)[^=]*=\\s*(?:new EntitySchema|defineEntity)\\b[^]*?\\bname:\\s*['"\`]${name}['"\`]`,
    );
    const statements = text.split(/^(?=[ \t]*export |const )/m);
    const schema = statements.map(statement => declares.exec(statement)?.[1]).find(Boolean);
    return schema === undefined ? undefined : { file, name: schema, isClass: false, isDefault: false };
  }
}

export function isEsm(directory: string): boolean {
  return nearestManifest(resolve(directory)).type === 'module';
}

/** The specifier that reaches `file` from `directory`, with the extension that ES modules need. */
export function specifierFor(file: string, directory: string): string {
  const path = relative(directory, file).replaceAll(sep, '/');
  const emitted = path.replace(/\.([cm]?)ts$/, '.$1js');
  return (path.startsWith('../') ? '' : './') + (isEsm(directory) ? emitted : emitted.replace(/\.js$/, ''));
}

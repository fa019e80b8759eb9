import { existsSync, readFileSync } from 'node:fs';
import { relative, resolve, sep } from 'node:path';
import type { Model } from '../../engine/model/model.js';
import { discoveredFile } from '../../orm/mapping/facts.js';
import { filesUnder } from '../../support/files.js';
import { nearestManifest } from '../../support/project.js';
import { lazily, remember } from '../../support/values.js';

/** Where a model's class or schema can be imported from. */
export interface Export {
  readonly file: string;
  readonly name: string;
  readonly isClass: boolean;
  readonly isDefault: boolean;
}

const SKIPPED = new Set(['node_modules', 'dist', 'build', 'coverage']);
const texts = new Map<string, string>();

export const sourceFiles = lazily(() =>
  filesUnder(process.cwd(), (_, entry) => {
    if (entry.isDirectory()) return entry.name.startsWith('.') || SKIPPED.has(entry.name) ? undefined : 'directory';
    return /(?<!\.d)\.[cm]?[jt]s$/.test(entry.name) ? 'file' : undefined;
  }),
);

/** Reads the project's source, since metadata has no file for schemas and none for plain classes. */
export function findExport(model: Model): Export | undefined {
  const discovered = discoveredFile(model) ?? '';
  const folders = existsSync(discovered) ? relative('.', discovered).split(sep) : undefined;
  const known = folders?.every(folder => !SKIPPED.has(folder)) && exportIn(resolve(discovered), model.name);
  if (known) return known;
  const found = sourceFiles().flatMap(file => exportIn(file, model.name) ?? []);
  const classes = found.filter(each => each.isClass);
  const candidates = classes.length > 0 ? classes : found;
  // If two files export this name, neither is chosen, since a wrong import is worse than none.
  return candidates.length === 1 ? candidates[0] : undefined;
}

function exportIn(file: string, entity: string): Export | undefined {
  const text = remember(texts, file, () => readFileSync(file, 'utf8'));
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

/** The type of an entity as source code, given the expression that reaches its export. */
export function entityType({ isClass }: Export, reference: string): string {
  return isClass ? reference : `(typeof ${reference})['meta']['prototype']`;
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

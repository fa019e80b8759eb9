/**
 * A `dependencyExtractor` for Jest. `jest --watch` and `--onlyChanged` follow only the imports of specs, so this adds
 * the files that every run reads. It cannot load the configs, and tells those files by their text.
 */
import { readFileSync } from 'node:fs';
import { relative } from 'node:path';
import { filesUnder } from '../support/files.js';
import { lazily } from '../support/values.js';

const SPEC = /[._-](spec|test)\.\w+$|__tests__/;
const CONFIG = /mikro-(orm|factory)[\w.-]*\.config\./;
const INPUT = /['"]mikro-factory|@mikro-orm\/migrations|@Entity\(|\b(EntitySchema|defineEntity|defineConfig)\b/;

const isSpec = (file: string): boolean => SPEC.test(relative('.', file));
const isInput = (file: string, code: string): boolean => !isSpec(file) && (CONFIG.test(file) || INPUT.test(code));

const inputs = lazily(() => {
  const sources = filesUnder(process.cwd(), (_, entry) => {
    if (entry.isDirectory()) return /^\.|^(node_modules|dist|coverage)$/.test(entry.name) ? undefined : 'directory';
    return entry.isFile() && /(?<!\.d)\.[cm]?[jt]s$/.test(entry.name) ? 'file' : undefined;
  });
  return new Set(sources.filter(file => isInput(file, readFileSync(file, 'utf8'))));
});

// Tells the workers not to warn of missed edits.
process.env.MIKRO_FACTORY_JEST_WATCH = '1';

/** Called by Jest for each new or edited file. */
export function extract(code: string, file: string, importsOf: (code: string) => Iterable<string>): Set<string> {
  if (isInput(file, code)) inputs().add(file);
  return new Set([...importsOf(code), ...(isSpec(file) || code.includes('mikro-factory') ? inputs() : [])]);
}

/** Makes Jest read the specs again when it starts with other inputs. */
export function getCacheKey(): string {
  return [...inputs()].join();
}

import type { Faker } from '@faker-js/faker';
import { Literal, OMITTED } from '../../definition/markers.js';
import { errors } from '../../errors.js';
import { isData, isList, put, remember, type Data } from '../../support/values.js';
import { subjectOf } from '../believable/subject.js';
import { mayHang } from './backtracking.js';
import { candidate } from './candidates.js';
import { confirmedBy, type Path } from './comparisons.js';
import { ATTEMPTS, keepsTo } from './demands.js';
import { branchesOf, demandsOf, keysOf, schemasAt, typeOf, type Branch, type JsonSchema } from './json-schema.js';

export interface Issue {
  readonly path: Path;
  readonly message: string;
}

const DEEPEST = 24;
/** Below this depth a list is as short and a union as flat as it may be, so that a recursive schema ends. */
const SHALLOW = 4;

/** Draws a value for a JSON Schema, filling in what is not given. Each part is cached until `forget` drops it. */
export class SchemaDraw {
  /** The parts for which no value was found that keeps to the JSON Schema. */
  readonly misses = new Map<string, Issue>();
  /** Whether the last value has optional properties that nothing asked for. */
  hasExtras = false;
  /** The texts of the last value on which the validator might hang. */
  slow: Issue[] = [];
  /** All texts of the last value. */
  texts: string[] = [];
  /** The optional properties that the validator has asked for by their path. */
  private readonly asked = new Set<string>();
  /** The parts that the validator has refused at some time. */
  private readonly refused = new Set<string>();
  private readonly kept = new Map<string, unknown>();
  private readonly attempts = new Map<string, number>();

  constructor(
    private readonly root: JsonSchema,
    private readonly owner: string,
    private readonly faker: Faker,
    private readonly isCustom = false,
  ) {}

  around(given: Data): Data {
    this.hasExtras = false;
    this.slow = [];
    this.texts = [];
    return this.draw([this.root], given, []) as Data;
  }

  /** Drops the cached part at `path` and all inside it, so that they are drawn again. */
  forget(path: Path): void {
    const prefix = idOf(path);
    for (const id of this.kept.keys()) if (id.startsWith(prefix)) this.kept.delete(id);
    for (const id of this.misses.keys()) if (id.startsWith(prefix)) this.misses.delete(id);
  }

  noteRefused(path: Path, isAbsent: boolean): void {
    if (isAbsent) this.asked.add(idOf(path));
    path.forEach((_, i) => this.refused.add(idOf(path.slice(0, i + 1))));
  }

  keep(path: Path, value: unknown): void {
    this.kept.set(`${idOf(path)}value`, value);
  }

  private nextAttempt(id: string): number {
    const attempt = this.attempts.get(id) ?? 0;
    this.attempts.set(id, attempt + 1);
    return attempt;
  }

  private draw(schemas: readonly JsonSchema[], given: unknown, path: Path): unknown {
    if (given instanceof Literal) return this.checked(schemas, path, given.value);
    if (given !== undefined && !isData(given) && !isList(given)) return this.checked(schemas, path, given);
    if (given === undefined && path.length > DEEPEST) {
      throw errors.cycle(
        `The schema requires itself without end, at ${path.slice(0, 4).join('.')}.`,
        'Make that part optional, or give it a value.',
      );
    }
    const branch = this.branchFor(schemas, given, path);
    const type = typeOf(branch);
    if (isData(given) || (!given && type === 'object')) return this.object(branch, given ?? {}, path);
    if (given || type === 'array') return this.list(branch, given, path);
    const value = remember(this.kept, `${idOf(path)}value`, () => this.scalar(branch, path));
    return this.checked(schemas, path, value);
  }

  /** Notes whether a pattern of any branch might hang on the value, since a validator tries them all. */
  private checked(schemas: readonly JsonSchema[], path: Path, value: unknown): unknown {
    if (typeof value !== 'string') return value;
    this.texts.push(value);
    const patterns = branchesOf(schemas, this.root).flatMap(branch => demandsOf(branch).patterns ?? []);
    const slow = patterns.find(pattern => mayHang(pattern, value));
    if (slow) this.slow.push({ path, message: `${String(slow)} takes too long to run` });
    return value;
  }

  /** The branch of a union that agrees best with what is given. */
  private branchFor(schemas: readonly JsonSchema[], given: unknown, path: Path): Branch {
    const id = `${idOf(path)}branch`;
    return remember(this.kept, id, () => {
      const branches = branchesOf(schemas, this.root);
      if (branches.length < 2) return branches[0] ?? [];
      const scores = branches.map(branch => this.score(branch, given, path));
      const best = branches.filter((_, i) => scores[i] === Math.max(...scores));
      return best[this.nextAttempt(id) % best.length];
    }) as Branch;
  }

  private score(branch: Branch, given: unknown, path: Path): number {
    const type = typeOf(branch);
    if (given === undefined && path.length < SHALLOW) return type === 'null' ? 0 : 1;
    if (given === undefined)
      return type === 'null' ? Infinity : [0, 1, 2, 3, 4].filter(n => this.endsWithin(branch, n)).length;
    if (type !== (isList(given) ? 'array' : 'object')) return -Infinity;
    const known = Object.entries(given as Data).filter(([key]) => keysOf(branch).includes(key));
    const agrees = ([key, value]: [string, unknown]): boolean =>
      branchesOf(schemasAt(branch, key), this.root).some(each => demandsOf(each).choices?.includes(value) ?? true);
    return known.reduce((sum, entry) => sum + (agrees(entry) ? 1 : -100), 0);
  }

  /** Whether the branch has a value that is nested no more than `levels` deep. */
  private endsWithin(branch: Branch, levels: number): boolean {
    const parts = branch.flatMap(({ required = [], prefixItems = [], items, minItems }) => [
      ...required.map(key => schemasAt(branch, key)),
      ...[...prefixItems, ...(items && minItems ? [items] : [])].map(item => [item]),
    ]);
    const ends = (each: Branch): boolean => this.endsWithin(each, levels - 1);
    return parts.every(part => levels > 0 && branchesOf(part, this.root).some(ends));
  }

  private object(branch: Branch, given: Data, path: Path): Data {
    const id = `${idOf(path)}all`;
    // A rule about the whole object may want one of its optional properties. Every other try spares the refused ones.
    const attempt = remember(this.kept, id, () => this.nextAttempt(id)) as number;
    const required = branch.flatMap(each => each.required ?? []);
    const keys = [...new Set([...keysOf(branch), ...Object.keys(given)])];
    const optional = keys.filter(key => !required.includes(key) && given[key] === undefined);
    const wantsAll = (key: string): boolean =>
      attempt % 20 === 19 && !(attempt % 40 === 39 && this.refused.has(idOf([...path, key])));
    const wantsOnly = (key: string): boolean => attempt % 4 === 2 && optional[(attempt >> 2) % optional.length] === key;
    const object: Data = {};
    for (const key of keys) {
      const part = Object.hasOwn(given, key) ? given[key] : undefined;
      const isExtra = optional.includes(key) && !this.asked.has(idOf([...path, key]));
      if (part === OMITTED || (isExtra && !(path.length < SHALLOW && (wantsAll(key) || wantsOnly(key))))) continue;
      this.hasExtras ||= isExtra;
      put(object, key, this.draw(schemasAt(branch, key), part, [...path, key]));
    }
    // A confirmation repeats its property, unless the validator has refused that: then only every other try does.
    for (const key of Object.keys(object)) {
      const original = object[confirmedBy(key, keys) ?? ''];
      if (given[key] !== undefined || typeof original !== 'string' || typeof object[key] !== 'string') continue;
      const at = idOf([...path, key]);
      if (!this.refused.has(at) || remember(this.kept, `${at}repeats`, () => this.nextAttempt(`${at}repeats`) % 2))
        put(object, key, this.checked(schemasAt(branch, key), [...path, key], original));
    }
    return object;
  }

  private list(branch: Branch, given: readonly unknown[] | undefined, path: Path): unknown[] {
    const least = Math.max(...branch.map(each => each.minItems ?? each.prefixItems?.length ?? 0), 0);
    const most = Math.min(...branch.map(each => each.maxItems ?? each.prefixItems?.length ?? Infinity));
    const length = given?.length ?? Math.max(least, path.length < SHALLOW ? Math.min(1, most) : 0);
    return Array.from({ length }, (_, i) => {
      const schemas = branch.flatMap(each => each.prefixItems?.[i] ?? each.items ?? []);
      return given && given[i] === undefined ? undefined : this.draw(schemas, given?.[i], [...path, String(i)]);
    });
  }

  private scalar(branch: Branch, path: Path): unknown {
    const demands = { ...demandsOf(branch), isCustom: this.isCustom };
    const [key = '', owner = this.owner] = path.filter(step => !/^\d+$/.test(step)).reverse();
    const parsed = branch.find(each => each.parsedAs)?.parsedAs;
    let value: unknown;
    for (let i = 0; i < ATTEMPTS; i++) {
      const attempt = this.nextAttempt(idOf(path)) % ATTEMPTS;
      // A transform may do something else than parse the text, such as count its characters.
      const isNumber = parsed && attempt % 4 < 3;
      value = candidate(isNumber ? demandsOf([parsed]) : demands, subjectOf(owner, key), this.faker, attempt);
      if (isNumber && keepsTo(demandsOf([parsed]), value)) value = String(value);
      else if (isNumber) continue;
      if (keepsTo(demands, value)) return value;
    }
    this.misses.set(idOf(path), { path, message: JSON.stringify(branch.length > 1 ? branch : branch[0]) });
    return value;
  }
}

function idOf(path: Path): string {
  return path.map(step => `${step}\0`).join('');
}

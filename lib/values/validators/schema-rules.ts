import type { Faker } from '@faker-js/faker';
import { errors } from '../../errors.js';
import { isThenable } from '../../support/eventually.js';
import { isData, isList, isObject, messageOf, type Data } from '../../support/values.js';
import { branchesOf, keysOf, typeOf, type JsonSchema } from './json-schema.js';
import { SchemaDraw, type Issue, type Path } from './schema-draw.js';
import { refuseIfThrowing, ZOD_OPTIONS } from './zod.js';

interface Verdict {
  readonly issues?: readonly { readonly message: string; readonly path?: readonly unknown[] }[];
}

interface Standard {
  readonly vendor?: string;
  readonly validate?: (value: unknown) => unknown;
  readonly jsonSchema?: { input(options: object): JsonSchema };
}

const ROUNDS = 120;

/** The `schema` of a definition: a Standard JSON Schema, whose input side is filled. */
export class SchemaRules {
  /** The properties of all its branches. */
  readonly keys: readonly string[];
  readonly takesOtherKeys: boolean;
  private readonly standard: Standard;
  private readonly root: JsonSchema;

  constructor(
    private readonly schema: unknown,
    private readonly name: string,
  ) {
    this.standard = (schema as { '~standard'?: Standard })['~standard'] ?? {};
    this.root = inputOf(this.standard);
    const branches = branchesOf([this.root], this.root).filter(branch => typeOf(branch) === 'object');
    if (branches.length === 0)
      throw errors.invalidInput(
        '`schema` describes no object.',
        'Give the schema of an object: a factory makes those.',
      );
    this.keys = [...new Set(branches.flatMap(keysOf))];
    this.takesOtherKeys = branches.flat().some(each => each.additionalProperties);
  }

  /** The issues that the real validator reports. If it is asynchronous or absent, returns `otherwise`. */
  issuesOf(value: Data, otherwise: Issue[] = []): Issue[] {
    const verdict = this.standard.validate?.(value);
    if (isThenable(verdict)) {
      // An asynchronous result is ignored, and must not end the process as an unhandled rejection.
      verdict.then(undefined, () => undefined);
      if (this.standard.vendor === 'zod') refuseIfThrowing(this.schema, value);
      return otherwise;
    }
    if (!verdict) return otherwise;
    return ((verdict as Verdict).issues ?? []).map(({ message, path = [] }) => ({
      message,
      path: path.map(step => String(isObject(step) ? (step as Data).key : step)),
    }));
  }

  /** Fills in what `given` lacks. Also returns the remaining issues that `given` did not cause. */
  complete(given: Data, faker: Faker): { value: Data; issues: readonly Issue[] } {
    const found = this.search(given, faker);
    if (found.issues.length === 0) return found;
    // A given value may break a rule over several properties, and is kept. It is the cause if all passes without it.
    const entries = Object.entries(given);
    const subsets = entries.map(left => Object.fromEntries(entries.filter(entry => entry !== left)));
    for (const subset of entries.length > 1 ? [...subsets, {}] : subsets) {
      const { draw, issues } = this.search(subset, faker);
      if (issues.length === 0) return { value: draw.around(given), issues };
    }
    return found;
  }

  private search(given: Data, faker: Faker): { draw: SchemaDraw; value: Data; issues: Issue[] } {
    const draw = new SchemaDraw(this.root, this.name, faker);
    // A failure is reported from a value without extras, whose own issues would hide the rule that they were tried for.
    let plain: { value: Data; issues: Issue[] } | undefined;
    for (let round = 1; ; round++) {
      const value = draw.around(given);
      const issues = this.issuesOf(value, [...draw.misses.values()]).filter(({ path }) => !isGiven(given, value, path));
      if (issues.length === 0) return { draw, value, issues };
      if (!draw.hasExtras) plain = { value, issues };
      if (round === ROUNDS) return { draw, value, issues, ...plain };
      const triesSiblings = round % 10 === 5 && draw.misses.size === 0;
      for (const { path } of issues) {
        draw.noteRefused(path);
        // Every tenth round draws the parent object again, since a sibling may have caused the issue.
        draw.forget(round % 10 === 0 ? path.slice(0, -1) : path);
        if (triesSiblings) repeatSibling(draw, value, path, Math.floor(round / 10));
      }
    }
  }
}

/** Tries the value of a sibling, such as that of `password` for `confirmPassword`. Those with a like name go first. */
function repeatSibling(draw: SchemaDraw, value: Data, path: Path, turn: number): void {
  const key = path.at(-1)?.toLowerCase() ?? '';
  const parent = path.slice(0, -1).reduce<unknown>((at, step) => (at as Data | undefined)?.[step], value);
  const others = Object.entries(isData(parent) ? parent : {}).filter(([name]) => name.toLowerCase() !== key);
  const twin = [...others.filter(([name]) => key.includes(name.toLowerCase())), ...others.reverse()][turn];
  if (twin) draw.keep(path, twin[1]);
}

/** Whether nothing at `path` was filled in. */
export function isGiven(given: unknown, value: unknown, path: Path): boolean {
  if (!isData(given) && !isList(given)) return given !== undefined;
  if (!isObject(value)) return true;
  const [step, ...rest] = path;
  const inside = (key: string, further: Path): boolean => isGiven((given as Data)[key], (value as Data)[key], further);
  if (step !== undefined) return inside(step, rest);
  // The length of a given list is given, whatever was filled into its items.
  return isList(given) || (Object.keys(given).length > 0 && Object.keys(value).every(key => inside(key, [])));
}

function inputOf({ jsonSchema, vendor }: Standard): JsonSchema {
  if (typeof jsonSchema?.input !== 'function') {
    throw errors.invalidInput(
      '`schema` is no Standard JSON Schema: it has no `~standard.jsonSchema`.',
      "Give a schema of Zod 4.2 or later, or convert yours with its library's `toStandardJsonSchema`.",
    );
  }
  try {
    return jsonSchema.input({ target: 'draft-2020-12', libraryOptions: vendor === 'zod' ? ZOD_OPTIONS : undefined });
  } catch (error) {
    throw errors.invalidInput(
      `\`schema\` cannot be written as JSON Schema: ${messageOf(error)}`,
      'Leave that part out of the schema, and give it a value in the definition.',
      error,
    );
  }
}

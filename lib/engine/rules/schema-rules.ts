import type { Faker } from '@faker-js/faker';
import { errors } from '../../errors.js';
import { isThenable } from '../../support/eventually.js';
import { isData, isList, isObject, messageOf, type Data } from '../../support/values.js';
import { branchesOf, keysOf, typeOf, type JsonSchema } from './json-schema.js';
import { SchemaDraw, type Path } from './schema-draw.js';

interface Verdict {
  readonly issues?: readonly { readonly message: string; readonly path?: readonly unknown[] }[];
}

interface Standard {
  readonly vendor?: string;
  readonly validate?: (value: unknown) => unknown;
  readonly jsonSchema?: { input(options: object): JsonSchema };
}

export interface Issue {
  readonly path: Path;
  readonly message: string;
}

const ROUNDS = 120;

/** JSON Schema has no dates and no bigints, so Zod is asked to mark them rather than refuse the schema. */
const ZOD_OPTIONS = {
  unrepresentable: 'any',
  override({ zodSchema, jsonSchema }: { zodSchema: { _zod: { def: Data } }; jsonSchema: Data }): void {
    const { type, checks } = zodSchema._zod.def;
    if (type !== 'date' && type !== 'bigint') return;
    jsonSchema.type = type;
    for (const { _zod } of (checks ?? []) as { _zod: { def: Data } }[]) {
      if (_zod.def.check === 'greater_than') jsonSchema.minimum = Number(_zod.def.value);
      if (_zod.def.check === 'less_than') jsonSchema.maximum = Number(_zod.def.value);
    }
  },
};

/** The `schema` of a definition: a Standard JSON Schema, whose input side is filled. */
export class SchemaRules {
  /** The properties of all its branches. */
  readonly keys: readonly string[];
  readonly takesOtherKeys: boolean;
  private readonly standard: Standard;
  private readonly root: JsonSchema;

  constructor(
    schema: unknown,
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

  /** What the real validator objects to. One that cannot answer at once objects to nothing. */
  issuesOf(value: Data): Issue[] {
    const verdict = this.standard.validate?.(value);
    if (isThenable(verdict)) {
      // The answer comes too late to matter, and must not end the process as an unhandled rejection.
      verdict.then(undefined, () => undefined);
      return [];
    }
    return ((verdict as Verdict | undefined)?.issues ?? []).map(({ message, path = [] }) => ({
      message,
      path: path.map(step => String(isObject(step) ? (step as Data).key : step)),
    }));
  }

  /** `given` with all that it lacks, and what is still wrong through no fault of `given`. */
  complete(given: Data, faker: Faker): { value: Data; issues: readonly Issue[] } {
    const found = this.search(given, faker);
    if (found.issues.length === 0) return found;
    // A rule about several properties may fail because of a given one, which wins. It did if all is well without it.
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
    for (let round = 1; ; round++) {
      const value = draw.around(given);
      const issues = this.issuesOf(value).filter(({ path }) => !isGiven(given, value, path));
      if (issues.length === 0 || round === ROUNDS) return { draw, value, issues };
      for (const { path } of issues) {
        // The cause may lie beside the place of the issue.
        draw.forget(round % 10 === 0 ? path.slice(0, -1) : path);
        if (round % 10 === 5) repeatSibling(draw, value, path);
      }
    }
  }
}

/** Tries the value of `password` for `confirmPassword`. */
function repeatSibling(draw: SchemaDraw, value: Data, path: Path): void {
  const key = path.at(-1)?.toLowerCase() ?? '';
  const parent = path.slice(0, -1).reduce<unknown>((at, step) => (at as Data | undefined)?.[step], value);
  const others = Object.entries(isData(parent) ? parent : {}).filter(([name]) => name.toLowerCase() !== key);
  const twin =
    others.find(([name]) => key.includes(name.toLowerCase())) ??
    (/confirm|repeat/.test(key) ? others.findLast(([name]) => /password/i.test(name)) : undefined);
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

import type { Faker } from '@faker-js/faker';
import { errors } from '../../errors.js';
import { isThenable } from '../../support/eventually.js';
import { isData, isList, isObject, mapValues, messageOf, type Data } from '../../support/values.js';
import { stoppable } from './backtracking.js';
import { confirmedBy, isGiven, isOrdered, trialsAt, valueAt, type Path } from './comparisons.js';
import { ATTEMPTS } from './demands.js';
import { branchesOf, keysOf, typeOf, type JsonSchema } from './json-schema.js';
import { blamingReads, samplesDuring, type Samples } from './refinements.js';
import { SchemaDraw, type Issue } from './schema-draw.js';
import { refuseIfThrowing, zodOptions, type ZodSchema } from './zod.js';

interface Standard {
  readonly vendor?: string;
  readonly validate?: (value: unknown) => { issues?: readonly { message: string; path?: readonly unknown[] }[] };
  readonly jsonSchema?: { input(options: object): JsonSchema };
}

interface Found {
  readonly draw: SchemaDraw;
  readonly value: Data;
  /** The issues that are not at a given value. */
  readonly issues: Issue[];
  /** The issues at given values. */
  readonly refused: Issue[];
}

const ROUNDS = ATTEMPTS + 40;

/** The `schema` of a definition: a Standard JSON Schema, whose input side is filled. */
export class SchemaRules {
  /** The properties of all its branches. */
  readonly keys: readonly string[];
  readonly takesOtherKeys: boolean;
  private readonly standard: Standard;
  private readonly root: JsonSchema;
  private readonly custom: ZodSchema[] = [];

  constructor(
    private readonly schema: unknown,
    private readonly name: string,
  ) {
    this.standard = (schema as { '~standard'?: Standard })['~standard'] ?? {};
    this.root = inputOf(this.standard, this.custom);
    const branches = branchesOf([this.root], this.root).filter(branch => typeOf(branch) === 'object');
    if (branches.length === 0)
      throw errors.invalidInput('`schema` describes no object.', 'Give the schema of an object.');
    this.keys = [...new Set(branches.flatMap(keysOf))];
    this.takesOtherKeys = branches.flat().some(each => each.additionalProperties);
  }

  /** The issues that the real validator reports. If it is asynchronous, absent or might hang, those of the draw. */
  private issuesOf(value: Data, draw: SchemaDraw): Issue[] {
    const otherwise = [...draw.misses.values(), ...draw.slow];
    if (draw.slow.length > 0) return otherwise;
    const culprit = (): string => `The schema of ${this.name}`;
    const verdict = stoppable(culprit, this.custom.length > 0 ? draw.texts : [], () => this.standard.validate?.(value));
    if (isThenable(verdict)) {
      // An asynchronous result is ignored, and must not end the process as an unhandled rejection.
      verdict.then(undefined, () => undefined);
      if (this.standard.vendor === 'zod') refuseIfThrowing(this.schema, value);
      return otherwise;
    }
    if (!verdict) return otherwise;
    return (verdict.issues ?? []).map(({ message, path = [] }) => ({
      message,
      path: path.map(step => String(isObject(step) ? (step as Data).key : step)),
    }));
  }

  /** Fills in what `given` lacks. Also returns the remaining issues that `given` did not cause. */
  complete(given: Data, faker: Faker): { value: Data; issues: readonly Issue[] } {
    const found = this.search(given, faker);
    const entries = Object.entries(given);
    const without = (keys: readonly string[]): Found =>
      this.search(Object.fromEntries(entries.filter(([key]) => !keys.includes(key))), faker);
    const unsolved = { ...found, issues: found.issues.filter(({ path }) => !isGiven(given, found.value, path)) };
    if (found.refused.length > 0) {
      const mended = this.mended(found, given);
      if (mended) return { value: mended, issues: [] };
      // A validator skips its rules over several properties after a bad value, so the rest is checked without that.
      const rest = without(found.refused.flatMap(({ path }) => path.slice(0, 1)));
      if (rest.issues.length > 0) return unsolved;
      const value = rest.draw.around(given);
      const isWorse = this.issuesOf(value, rest.draw).some(({ path }) => !isGiven(given, value, path));
      return isWorse && found.issues.length === 0 ? found : { value, issues: [] };
    }
    // An issue at a filled value is an error, and so is one of a refinement that a filled value may have failed.
    if (found.issues.length === 0 || found.issues.some(({ path }) => !isData(valueAt(given, path)))) return unsolved;
    const atFilled = this.atFilledReads(found.value, given, faker);
    if (atFilled.length > 0) return { value: found.value, issues: atFilled };
    // Any other issue at a whole object is caused by a given value if all passes without that.
    const keys = Object.keys(given);
    for (const left of [...keys.map(key => [key]), ...(keys.length > 1 ? [keys] : [])]) {
      const { draw, issues } = without(left);
      if (issues.length === 0) return { value: draw.around(given), issues };
    }
    return unsolved;
  }

  /** The filled values that a failing refinement has read, but for those that pass its test when nothing is given. */
  private atFilledReads(value: Data, given: Data, faker: Faker): Issue[] {
    // A given confirmation is meant to differ from its property.
    const isConfirmed = (path: Path): boolean =>
      Object.keys(valueAt(given, path.slice(0, -1)) ?? {}).some(key => confirmedBy(key, path.slice(-1)));
    const validate = (): Issue[] => this.issuesOf(value, new SchemaDraw(this.root, this.name, faker));
    const blamed = (samples: Samples): Issue[] =>
      blamingReads(this.custom, samples, validate).filter(
        ({ path }) => !isData(valueAt(value, path)) && !isGiven(given, value, path) && !isConfirmed(path),
      );
    if (blamed(new Map()).length === 0) return [];
    return blamed(samplesDuring(this.custom, () => this.search(emptied(given) as Data, faker)));
  }

  /** Adds the required properties that `given` lacks, and returns every issue, also those at given values. */
  check(given: Data, faker: Faker): { value: Data; issues: readonly Issue[] } {
    const completed = this.complete(given, faker).value;
    const draw = new SchemaDraw(this.root, this.name, faker);
    const needed = draw.around(given);
    const value = Object.fromEntries(Object.entries(completed).filter(([key]) => Object.hasOwn(needed, key)));
    return { value, issues: this.issuesOf(value, draw) };
  }

  /** A valid value, if a given one was refused only for how it compares with a filled one. */
  private mended({ draw, value, refused }: Found, given: Data): Data | undefined {
    const blamed = refused.filter(({ path }) => isOrdered(valueAt(value, path)));
    for (const [path, near] of blamed.flatMap(each =>
      trialsAt(each.path.slice(0, -1), value, given, each.path.at(-1)),
    )) {
      draw.keep(path, near);
      const tried = draw.around(given);
      if (this.issuesOf(tried, draw).length === 0) return tried;
      draw.keep(path, valueAt(value, path));
    }
    return undefined;
  }

  private search(given: Data, faker: Faker): Found {
    const draw = new SchemaDraw(this.root, this.name, faker, this.custom.length > 0);
    // A failure is reported from a value without extras, whose own issues would hide the rule that they were tried for.
    let plain: Found | undefined;
    for (let round = 1; ; round++) {
      const value = draw.around(given);
      const all = this.issuesOf(value, draw);
      // An object that is all given may still lack an optional property that a rule wants.
      const issues = all.filter(({ path }) => !isGiven(given, value, path) || isData(valueAt(given, path)));
      const refused = all.filter(issue => !issues.includes(issue));
      const found = { draw, value, issues, refused };
      if (issues.length === 0) return found;
      if (!draw.hasExtras) plain = found;
      if (round === ROUNDS) return plain ?? found;
      for (const { path } of issues) {
        draw.noteRefused(path, valueAt(value, path) === undefined);
        const trial = round % 5 === 3 && draw.misses.size === 0 && trialsAt(path, value, given)[(round - 3) / 5];
        if (trial) draw.keep(...trial);
        // Every tenth round draws the parent object again, since a sibling may have caused the issue.
        else draw.forget(round % 10 === 0 ? path.slice(0, -1) : path);
      }
    }
  }
}

/** The objects and lists of objects in a value, with nothing else in them. */
function emptied(value: unknown): unknown {
  if (isList(value)) return value.every(isData) ? value.map(emptied) : undefined;
  return isData(value) ? mapValues(value, emptied) : undefined;
}

function inputOf({ jsonSchema, vendor }: Standard, custom: ZodSchema[]): JsonSchema {
  if (typeof jsonSchema?.input !== 'function') {
    throw errors.invalidInput(
      '`schema` is no Standard JSON Schema: it has no `~standard.jsonSchema`.',
      "Give a schema of Zod 4.2 or later, or convert yours with its library's `toStandardJsonSchema`.",
    );
  }
  try {
    return jsonSchema.input({
      target: 'draft-2020-12',
      libraryOptions: vendor === 'zod' ? zodOptions(custom) : undefined,
    });
  } catch (error) {
    throw errors.invalidInput(
      `\`schema\` cannot be written as JSON Schema: ${messageOf(error)}`,
      'Leave that part out of the schema, and give it a value in the definition.',
      error,
    );
  }
}

import { captureTrace, changeFrames, framesOf, keepUserFrames } from './support/frames.js';
import { nearest } from './support/names.js';
import { frameNamedBy } from './support/place.js';
import { isObject, messageOf } from './support/values.js';

/** What went wrong, as a stable name to test for. */
export type FactoryErrorCode =
  | 'UNKNOWN_FACTORY'
  | 'UNKNOWN_TRAIT'
  | 'UNKNOWN_SEQUENCE'
  | 'UNKNOWN_ATTRIBUTE'
  | 'MISSING_ATTRIBUTE'
  | 'DUPLICATE_DEFINITION'
  | 'CYCLE'
  | 'ASYNC_IN_SYNC'
  | 'UNSAVED_KEY'
  | 'ATTRIBUTE_FAILED'
  | 'SAVE_FAILED'
  | 'STUB_SAVED'
  | 'UNIQUE_EXHAUSTED'
  | 'UNSAVED_CHANGES'
  | 'NOT_FOUND'
  | 'UNSAFE_RESET'
  | 'CANNOT_ISOLATE'
  | 'NOT_SET_UP'
  | 'INVALID_INPUT'
  | 'LIMIT_EXCEEDED'
  | 'LINT_FAILED';

const OWN_MESSAGE = 'factoryMessage';
/** Deep enough to reach the user's frames below ours and MikroORM's. */
const STACK_DEPTH = 100;

/** Every error that this package throws. An underlying error is its `cause`. */
export class FactoryError extends Error {
  override readonly name = 'FactoryError';
  /** What went wrong. */
  readonly code: FactoryErrorCode;

  constructor(code: FactoryErrorCode, message: string, options?: { cause?: unknown }) {
    super(message, options);
    this.code = code;
    // Lets `recover` find the message. MikroORM copies an error's own properties, but not those with a symbol key.
    Object.defineProperty(this, OWN_MESSAGE, { value: message });
    this.stack = [`FactoryError [${code}]: ${message}`, ...framesOf(captureTrace(STACK_DEPTH))].join('\n');
    keepUserFrames(this);
  }
}

/** Where in a graph an error arose. */
export interface Site {
  /** As in `post > author > email`. */
  readonly path: string;
  /** As in `"user" is defined at factories/user.ts:6.` */
  readonly definedAt?: string;
}

interface Mistake {
  readonly problem: string;
  readonly fix: string;
  readonly cause?: unknown;
}

/** Errors that have no attribute path yet. `locate` adds it as they leave the evaluator. */
const unplaced = new WeakMap<FactoryError, Mistake>();

function raise(code: FactoryErrorCode, mistake: Mistake, site?: Site, earlier?: FactoryError): FactoryError {
  const advice = [site?.definedAt, mistake.fix].filter(Boolean).join(' ');
  const message = `${site ? `${site.path}: ` : ''}${mistake.problem}${advice && `\n  ${advice}`}`;
  const error = new FactoryError(code, message, mistake.cause === undefined ? undefined : { cause: mistake.cause });
  if (!site) unplaced.set(error, mistake);
  const definition = site?.definedAt && frameNamedBy(site.definedAt);
  if (earlier) changeFrames(error, () => framesOf(earlier));
  if (definition) changeFrames(error, frames => [...frames, definition]);
  return error;
}

/** A driver's message may hold a whole multi-row statement, with the reason at either end. */
function abridge(message: string): string {
  return message.length > 700 ? `${message.slice(0, 300)} ... ${message.slice(-300)}` : message;
}

const named =
  (code: FactoryErrorCode) =>
  (problem: string, fix: string, cause?: unknown): FactoryError =>
    raise(code, { problem, fix, cause });

export function suggest(name: string, candidates: Iterable<string>): string {
  const match = nearest(name, candidates);
  return match === undefined ? '' : ` Did you mean "${match}"?`;
}

/** Restores a FactoryError that MikroORM has wrapped, or whose message Knex has prefixed with SQL. */
export function recover(error: unknown): unknown {
  if (!isObject(error) || !(OWN_MESSAGE in error)) return error;
  const { code, cause, message, [OWN_MESSAGE]: problem } = error as FactoryError & { [OWN_MESSAGE]: string };
  return error instanceof FactoryError && message === problem ? error : raise(code, { problem, fix: '', cause });
}

function failed(action: string, cause: unknown, fix: string): FactoryError {
  const own = recover(cause);
  if (own instanceof FactoryError) return own;
  return raise('SAVE_FAILED', { problem: `${action} failed: ${abridge(messageOf(cause))}`, fix, cause });
}

/** Adds the attribute path to a FactoryError. Any other error came from the user's code, and is wrapped. */
export function locate(thrown: unknown, site: Site, culprit = 'The attribute'): FactoryError {
  const error = recover(thrown);
  if (error instanceof FactoryError) {
    const mistake = unplaced.get(error);
    return mistake ? raise(error.code, mistake, site, error) : error;
  }
  if (messageOf(error).startsWith('Maximum call stack')) {
    const fix = 'Look for a closure or hook that calls its own factory, or nest less deeply.';
    return raise('LIMIT_EXCEEDED', { problem: 'The call stack overflowed.', fix, cause: error }, site);
  }
  return raise(
    'ATTRIBUTE_FAILED',
    { problem: `${culprit} threw: ${messageOf(error)}`, fix: "Its stack is in this error's `cause`.", cause: error },
    site,
  );
}

export const errors = {
  invalidInput: named('INVALID_INPUT'),
  cycle: named('CYCLE'),
  constructorFailed: named('ATTRIBUTE_FAILED'),
  missingAttribute: named('MISSING_ATTRIBUTE'),
  uniqueExhausted: named('UNIQUE_EXHAUSTED'),
  notFound: named('NOT_FOUND'),
  unsafeReset: named('UNSAFE_RESET'),
  lintFailed: named('LINT_FAILED'),

  cannotIsolate: (
    problem: string,
    cause?: unknown,
    fix = "Run this test under `isolate('delete')`, which commits, and so needs a test database.",
  ) => raise('CANNOT_ISOLATE', { problem, fix, cause }),

  unknownFactory: (name: string, known: Iterable<string>, kind = 'factory') =>
    raise('UNKNOWN_FACTORY', {
      problem: `No ${kind} is named "${name}".${suggest(name, known)}`,
      fix: `Define "${name}" in a file under factories/, or name its directory in the \`factories\` option.`,
    }),

  unknownTrait: (name: string, factory: string, known: Iterable<string>, enums: readonly string[], usedBy?: string) =>
    raise('UNKNOWN_TRAIT', {
      problem: `"${factory}" has no trait "${name}"${usedBy ? `, which the trait "${usedBy}" uses` : ''}.${suggest(name, known)}`,
      fix: enums.length
        ? `It is a value of ${enums.join(' and ')}, so give it as an override of the one that you mean.`
        : 'Add it under `traits`, or for all factories with `defineTrait`.',
    }),

  unknownSequence: (name: string, known: Iterable<string>) =>
    raise('UNKNOWN_SEQUENCE', {
      problem: `No sequence is named "${name}".${suggest(name, known)}`,
      fix: `Register it with \`sequence('${name}', n => ...)\`.`,
    }),

  unknownAttribute: (
    key: string,
    model: string,
    known: Iterable<string>,
    fix = 'If it is only an input, declare it under `transient`.',
  ) => raise('UNKNOWN_ATTRIBUTE', { problem: `${model} has no property "${key}".${suggest(key, known)}`, fix }),

  duplicateDefinition: (kind: string, name: string, first: string, second: string) =>
    raise('DUPLICATE_DEFINITION', {
      problem: `The ${kind} "${name}" is defined twice: at ${first} and at ${second}.`,
      fix:
        first === second
          ? 'That line runs twice: either it is called twice, or its file is loaded by both `require` and `import`.'
          : kind === 'factory'
            ? 'Rename one, or reopen the first with `modify`.'
            : 'Rename one.',
    }),

  asyncInSync: (culprit: string, strategy: string) =>
    raise('ASYNC_IN_SYNC', {
      problem: `${culprit} is asynchronous, but \`${strategy}\` is synchronous.`,
      fix: ['build', 'stub', 'attributesFor'].includes(strategy)
        ? `Use \`await Factory.of(...).${strategy}Async()\`.`
        : 'Register the strategy with `async: true`.',
    }),

  endlessCalls: () =>
    raise('CYCLE', {
      problem: 'Closures or hooks call factories that call them again, without end.',
      fix: 'Pass the existing object as an override, or move the call into a trait.',
    }),

  unsavedKey: (model: string, key: string, own = false) =>
    raise('UNSAVED_KEY', {
      problem: `${model}.${key} was read, but that ${model} is not saved yet, so it has no key.`,
      fix: own
        ? 'Read the key in an `afterCreate` hook, or use `f.n` for a number.'
        : 'Write `associate().saved()` to save it first, or read the key in an `afterCreate` hook.',
    }),

  saveFailed: (cause: unknown, fix: string) => failed('Saving', cause, fix),
  deleteFailed: (cause: unknown, fix: string) => failed('Deleting', cause, fix),

  stubSaved: (model: string) =>
    raise('STUB_SAVED', {
      problem: `This ${model} is a stub, which cannot be saved.`,
      fix: 'Make it with `create` or `build` instead.',
    }),

  unsavedChanges: (model: string, keys: readonly string[]) =>
    raise('UNSAVED_CHANGES', {
      problem: `This ${model} has unsaved changes to ${keys.join(', ')}.`,
      fix: 'Flush them in the code under test, or pass `{ discard: true }`.',
    }),

  notSetUp: (problem: string, alternative = '') =>
    raise('NOT_SET_UP', {
      problem,
      fix: `Call \`await Factory.setup({ orm })\` first, or run mocha with \`--require mikro-factory/mocha\`. For any runner, \`npx mikro-factory init\` writes the set-up. ${alternative}`.trim(),
    }),

  noConfig: (tried: readonly string[]) =>
    raise('NOT_SET_UP', {
      problem: `No MikroORM config was found at ${tried.join(', ')}.`,
      fix: 'Point `MIKRO_ORM_CLI_CONFIG` at it, or export `{ orm }` from mikro-factory.config.ts.',
    }),

  outOfMemory: named('LIMIT_EXCEEDED'),
  limitExceeded: (problem: string, limit: string) =>
    raise('LIMIT_EXCEEDED', { problem, fix: `Ask for less, or raise it with \`setup({ limits: { ${limit} } })\`.` }),
};

import { errors } from '../errors.js';
import { isData, isList, show, toList, type Data } from '../support/values.js';
import { toChoice, toFunction, toOptions } from './arguments.js';

export const HOOK_NAMES = ['beforeInstantiate', 'afterBuild', 'beforeCreate', 'afterCreate', 'afterStub'] as const;
export type HookName = (typeof HOOK_NAMES)[number];

export type Callback = (subject: object, f: unknown) => unknown;

export interface PrioritizedHook {
  readonly run: Callback;
  readonly priority: number;
}

export interface Construction {
  readonly callsConstructor: boolean;
  readonly method?: string;
  readonly force: boolean | readonly string[];
}

/** The options that `setup`, definitions, traits and builders share. Later ones win; hooks add up. */
export interface Behaviour {
  readonly hooks?: Partial<Record<HookName, readonly PrioritizedHook[]>>;
  readonly instantiate?: Callback | Construction;
  readonly persist?: Callback;
  readonly remove?: Callback;
  readonly unknownKeys?: 'error' | 'ignore' | readonly string[];
  readonly autofill?: boolean;
}

export const BEHAVIOUR_OPTIONS = [...HOOK_NAMES, 'instantiate', 'persist', 'remove', 'unknownKeys', 'autofill'];

export function toBehaviour(options: Data): Behaviour {
  const { instantiate, persist, remove, unknownKeys, autofill } = options;
  const isPolicy = unknownKeys !== undefined && !isList(unknownKeys);
  const policy = isPolicy ? toChoice(unknownKeys, ['error', 'ignore'] as const, '`unknownKeys`') : undefined;
  return {
    hooks: Object.fromEntries(HOOK_NAMES.map(name => [name, toList(options[name]).map(hook => toHook(hook, name))])),
    instantiate: instantiate === undefined ? undefined : toInstantiation(instantiate),
    persist: persist === undefined ? undefined : (toFunction(persist, '`persist`') as Callback),
    remove: remove === undefined ? undefined : (toFunction(remove, '`remove`') as Callback),
    unknownKeys: isList(unknownKeys) ? unknownKeys.map(String) : policy,
    autofill: autofill === undefined ? undefined : Boolean(autofill),
  };
}

function toHook(hook: unknown, name: string): PrioritizedHook {
  const { run, priority = 0 } = isData(hook) ? toOptions(hook, ['run', 'priority'], `\`${name}\``) : { run: hook };
  if (typeof priority !== 'number' || Number.isNaN(priority)) {
    throw errors.invalidInput(`The priority of \`${name}\` is ${show(priority)}.`, 'Give a number; higher runs first.');
  }
  return { run: toFunction(run, `\`${name}\``) as Callback, priority };
}

function toInstantiation(option: unknown): Callback | Construction {
  if (typeof option === 'function') return option as Callback;
  const options = toOptions(option, ['constructor', 'method', 'force'], '`instantiate`');
  return {
    callsConstructor: (options.constructor as unknown) !== false,
    method: options.method as string | undefined,
    force: isList(options.force) ? options.force.map(String) : Boolean(options.force),
  };
}

/** Whether `unknownKeys` lets a key pass that the model does not have. */
export function ignoresKey({ unknownKeys = 'error' }: Pick<Behaviour, 'unknownKeys'>, key: string): boolean {
  return unknownKeys === 'ignore' || (unknownKeys !== 'error' && unknownKeys.includes(key));
}

export interface CombinedBehaviour extends Omit<Behaviour, 'hooks'> {
  readonly hooks: Readonly<Record<HookName, readonly Callback[]>>;
  readonly hasHooks: boolean;
}

export function combine(behaviours: readonly Behaviour[]): CombinedBehaviour {
  const last = <K extends keyof Behaviour>(key: K): Behaviour[K] =>
    behaviours.findLast(each => each[key] !== undefined)?.[key];
  const hooks = Object.fromEntries(
    HOOK_NAMES.map(name => {
      const ordered = behaviours.flatMap(each => each.hooks?.[name] ?? []).sort((a, b) => b.priority - a.priority);
      return [name, [...new Set(ordered.map(hook => hook.run))]];
    }),
  ) as Record<HookName, Callback[]>;
  return {
    hooks,
    hasHooks: HOOK_NAMES.some(name => hooks[name].length > 0),
    instantiate: last('instantiate'),
    persist: last('persist'),
    remove: last('remove'),
    unknownKeys: last('unknownKeys'),
    autofill: last('autofill'),
  };
}

import { errors } from '../../errors.js';
import { isDate, isList, isObject, mapValues, messageOf, show, type Data } from '../../support/values.js';
import type { Draft } from '../graph/draft.js';
import { DraftFillContext } from '../graph/fill-context.js';
import type { ClassShape } from '../model/class-shape.js';
import { construct } from '../model/construct.js';
import { lineToAdd } from '../model/lacking.js';
import { ANYTHING, attempt, STAND_INS } from '../model/trials.js';

/** The error for a constructor that threw `cause`. Its advice names only arguments that are shown to be at fault. */
export function constructorFailure(draft: Draft, shape: ClassShape, args: Data, cause: unknown): unknown {
  const message = messageOf(cause);
  if (message.startsWith('Maximum call stack')) return cause;
  const { plan } = draft;
  const isRelation = (key: string): boolean => plan.slots.get(key)?.relation !== undefined;
  const keys = [...new Set([...shape.inputs.keys(), ...Object.keys(args).filter(key => shape.takes(key))])];
  const shown = keys.length > 0 ? keys : Object.keys(args);
  const unset = shown.filter(key => args[key] === undefined || draft.isFilled(plan.slot(key)));

  const safe = mapValues(args, (value, key) => (isRelation(key) ? readOnly(value) : value));
  const accepts = (changes: Data): boolean =>
    attempt(() => construct(shape, undefined, { ...safe, ...changes }, () => ({}), new Set())) !== undefined;
  let culprits = shown.length === 1 ? unset : findCulprits(unset, accepts);
  if (culprits.length === 0) culprits = unset.filter(key => message.split(/[^\w$]+/).includes(key));

  const given = shown.map(key => `${key}: ${show(args[key], isRelation(key) && !culprits.includes(key) ? -1 : 0)}`);
  const general = unset.length > 0 ? 'Give the argument that it rejects a value. ' : '';
  return errors.constructorFailed(
    `Making a ${plan.model.name} threw: ${message}\n  Its constructor was given ${given.join(', ') || 'nothing'}.`,
    culprits.length > 0
      ? lineToAdd(new DraftFillContext(draft), culprits)
      : `${general}Its stack is in this error's \`cause\`.`,
    cause,
  );
}

/** The suspects that must be replaced before the constructor accepts its arguments. */
function findCulprits(suspects: readonly string[], accepts: (changes: Data) => boolean): string[] {
  if (suspects.length === 0 || accepts({})) return [];
  const alone = suspects.filter(key => STAND_INS.some(value => accepts({ [key]: value })));
  if (alone.length > 0) return alone;
  // Several are at fault: replace all, and see which ones cannot be put back.
  for (const value of STAND_INS) {
    const acceptsWithout = (keys: readonly string[]): boolean =>
      accepts(Object.fromEntries(keys.map(key => [key, value])));
    if (acceptsWithout(suspects)) return suspects.filter(key => !acceptsWithout(suspects.filter(each => each !== key)));
  }
  return [];
}

/** A view of a related entity that ignores writes and method calls, so that a trial cannot attach anything to it. */
function readOnly(value: unknown): unknown {
  if (typeof value === 'function') return ANYTHING;
  if (isList(value)) return value.map(readOnly);
  if (!isObject(value) || isDate(value)) return value;
  return new Proxy(Object.create(Object.getPrototypeOf(value) as object | null) as object, {
    get: (_, key) => readOnly(Reflect.get(value, key)),
    set: () => true,
  });
}

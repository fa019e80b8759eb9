/** Words the error of a failed save: which value the database refused, what gave it, and what to change. */
import { NamedSequence, Sequence } from '../../definition/sequences.js';
import type { Draft } from '../../engine/graph/draft.js';
import { readQuietly } from '../../engine/model/trials.js';
import { errors, locate } from '../../errors.js';
import { failure, MISSING_ROW, outcome, reasonOf, saveFailure, causeOf } from '../../orm/base/failures.js';
import { inNamedTable, missingValue, refusalOf, type Refusal } from '../../orm/write/blame.js';
import { codeOf, isConstant, isData, type Data } from '../../support/values.js';
import type { DraftItem } from './items.js';

/** For each origin of a value, how a message names it, and the advice if the value is a duplicate. */
const ORIGINS = {
  override: ['An override', 'Give each row its own value, or leave the override out.'],
  constant: ['A constant of the definition or a trait', 'Give each row its own value, with `sequence(n => ...)`.'],
  sequence: [
    'A sequence',
    'Sequences start again in each run, so look for a row of an earlier run, or for the same value written by hand.',
  ],
  computed: ['The definition or a trait', 'Make its values differ, with a sequence or `f.unique`.'],
  autofill: ['Autofill', 'It does not know the stored rows, so delete those or set a value that is free.'],
} as const;

type Origin = keyof typeof ORIGINS;

/** What gave an attribute its value, if that is certain. */
function originOf(draft: Draft, key: string): Origin | undefined {
  const { plan, request } = draft;
  const slot = plan.slot(key);
  const source = draft.sources.bySlot[slot.index];
  const value = draft.values[slot.index];
  // A hook or the class has changed the value since.
  if (
    !slot.relation &&
    (isConstant(value) || value === null) &&
    !Object.is(value, readQuietly(draft.object as object, key))
  )
    return undefined;
  const { overrides, relations = [] } = request.recipe;
  const sets = (layer: unknown): boolean => isData(layer) && layer[key] !== undefined;
  const override = (overrides.findLast(sets) as Data | undefined)?.[key];
  const latest = override === undefined ? source : override;
  // An overridden sequence is still drawn, and so stays the slot's source.
  if (latest instanceof Sequence || latest instanceof NamedSequence)
    return overrides.every(isData) ? 'sequence' : undefined;
  if (override !== undefined || [...relations].some(([name]) => name === key)) return 'override';
  if (draft.isFilled(slot)) return 'autofill';
  if (plan.layers.some(({ layer }) => isData(layer) && layer[key] === source) && isConstant(source)) return 'constant';
  if (source === undefined || slot.relation) return undefined;
  if (overrides.every(isData) || source === plan.base.bySlot[slot.index]) return 'computed';
  return plan.remaining.length === 0 ? 'override' : undefined;
}

function adviceFor({ kind, item, keys }: Refusal<DraftItem>): string {
  const origins = keys.map(key => originOf(item.draft, key));
  // Of several values, one that a person wrote is the likeliest to be wrong.
  const origin = (Object.keys(ORIGINS) as Origin[]).find(each => origins.includes(each));
  const subject = keys.length > 1 ? keys.filter((_, i) => origins[i] === origin).join(' and ') : 'the value';
  const gave = origin ? `${ORIGINS[origin][0]} gave ${subject}. ` : '';
  const correct = `Correct the value in the factory${origin === 'override' ? ' call' : origin ? '' : ' or where it is set'}.`;
  if (kind === 'reference') return `${gave}${correct} ${MISSING_ROW}`;
  if (kind === 'duplicate') return gave + (origin ? ORIGINS[origin][1] : 'Give each row its own value.');
  if (origin === 'autofill') return `${gave}Set one that fits in the definition.`;
  return gave + correct;
}

function lacksValue(error: unknown, { draft, model }: DraftItem, key: string): Error {
  const origin = draft.values[draft.plan.slot(key).index] === null ? originOf(draft, key) : undefined;
  const isNull = origin !== undefined && origin !== 'autofill';
  const fix = isNull
    ? `${ORIGINS[origin][0]} gave null. Give a value in its place, or make the property nullable.`
    : `Add \`${key}: ...\` to the definition or the overrides.`;
  return locate(
    errors.missingAttribute(`${model.name}.${key} is required, but has no value.`, fix, error),
    draft.site(),
  );
}

/** The error names the factory whose object caused it, or else the top-level one. */
export function explainFailure(error: unknown, items: readonly DraftItem[], atomic: boolean): Error {
  const missing = missingValue(error, items);
  if (missing) return lacksValue(error, missing.item, missing.key);

  const suspects = inNamedTable(error, items);
  const spent = (suspects.length > 0 ? suspects : items).find(({ draft }) => draft.exhausted)?.draft;
  if (spent && causeOf(error) === 'unique') return locate(spent.exhausted, spent.site());

  const refusal = refusalOf(error, suspects, items);
  if (!refusal) return saveFailure(error, atomic, (suspects[0]?.draft ?? items.at(-1)?.draft.top)?.site());
  const said =
    codeOf(error) === undefined || refusal.isSecret
      ? ''
      : `\n  The database said: ${reasonOf(error).split('\n')[0]?.slice(0, 200)}`;
  const fix = `${adviceFor(refusal)} ${outcome('saved', atomic)}${said}`;
  return failure(error, refusal.problem, fix, refusal.item.draft.site());
}

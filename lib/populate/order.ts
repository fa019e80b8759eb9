import type { Model } from '../engine/model/model.js';
import { defaultFactory } from '../engine/plan/lookup.js';
import { planFor, type Plan } from '../engine/plan/plan.js';
import type { Slot } from '../engine/plan/slot.js';
import { state } from '../state.js';
import type { Target } from './targets.js';

type Follows = (slot: Slot, plan: Plan) => boolean;

export const isParent = ({ relation, reference }: Slot): boolean =>
  relation ? relation.owning && !relation.toMany : reference !== undefined;
export const isRequired = ({ relation, reference, property }: Slot): boolean =>
  relation?.required ?? (reference !== undefined && property?.filler !== undefined);
/** Whether only its name suggests that the column is a reference. */
export const isGuessed = ({ reference }: Slot): boolean => reference?.declared === false;
export const targetsOf = ({ relation, reference }: Slot): readonly Model[] =>
  relation?.targets ?? (reference ? [reference.target] : []);
const isSet: Follows = (slot, plan) => plan.base.bySlot[slot.index] !== undefined;

/** Which relations make a table wait for their targets. Where that gives a cycle, the next, narrower rule is used. */
const DEPENDENCY_RULES: readonly Follows[] = [
  (slot, plan) => isParent(slot) || isSet(slot, plan) || plan.remaining.length > 0,
  (slot, plan) => isRequired(slot) || isSet(slot, plan),
  (slot, plan) => isRequired(slot) || (isParent(slot) && isSet(slot, plan)),
  isRequired,
  // A plain reference can be set afterwards, but the rows below it copy their tenant as they are written.
  slot => isRequired(slot) && slot.reference?.isTenant !== false,
  slot => isRequired(slot) && !slot.reference,
];

/** Sorts the targets so that parents are written before their children. */
export function inWritingOrder(targets: readonly Target[]): Target[] {
  const needs = DEPENDENCY_RULES.map(
    follows => new Map(targets.map(target => [target, neededBy(target, targets, follows)])),
  );
  const waiting = new Set(targets);
  const ordered: Target[] = [];
  while (waiting.size > 0) {
    const ready = needs.map(need => [...waiting].find(target => !need.get(target)?.some(other => waiting.has(other))));
    const next = (ready.find(Boolean) ?? [...waiting][0]) as Target;
    waiting.delete(next);
    ordered.push(next);
  }
  return ordered;
}

/** The targets that this one's rows refer to, also through the rows that have no count and are made on the way. */
function neededBy(target: Target, targets: readonly Target[], follows: Follows): Target[] {
  const needed: Target[] = [];
  const plans = new Set([planFor(state, target.factory, [])]);
  const visit = (slot: Slot, model: Model): void => {
    const counted = targets.filter(other => other.model.is(model));
    if (counted.length === 0) plans.add(planFor(state, defaultFactory(state, model), []));
    else if (isParent(slot)) needed.push(...counted.filter(other => other.model !== target.model));
  };
  // The loop also visits the plans that it adds.
  for (const plan of plans)
    for (const slot of plan.mapped) if (follows(slot, plan)) for (const model of targetsOf(slot)) visit(slot, model);
  return needed;
}

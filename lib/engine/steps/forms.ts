import type { CombinedBehaviour } from '../../definition/behaviour.js';
import { errors } from '../../errors.js';
import { after, type Pending } from '../../support/eventually.js';
import type { Data } from '../../support/values.js';
import type { Draft, Form } from '../graph/draft.js';
import { Suspension } from '../graph/states.js';
import type { Plan } from '../plan/plan.js';
import { runUserCode } from '../values/user-code.js';
import { collect } from './collect.js';
import { instantiate } from './instantiate.js';
import { register } from './link.js';

const instances: Form = {
  makesObject: true,
  isRow: false,
  fillsGenerated: false,
  finalHook: 'afterBuild',
  // A transient association is made only if a closure reads it or a hook may.
  leavesOut: (draft, slot) => slot.role === 'input' && !draft.forced?.has(slot) && !draft.request.behaviour.hasHooks,
  formOfAssociated: () => instances,
  assemble: assembleInstance,
};

const stubs: Form = {
  ...instances,
  fillsGenerated: true,
  finalHook: 'afterStub',
  formOfAssociated: () => stubs,
};

const rows: Form = {
  ...instances,
  isRow: true,
  finalHook: undefined,
  check: checkInsertable,
  formOfAssociated: (_, { model }) => (model.isEntity ? rows : instances),
  assemble: assembleRow,
};

const attributes: Form = {
  makesObject: false,
  isRow: false,
  fillsGenerated: false,
  finalHook: undefined,
  // Associations stay out unless the caller gave them. A strategy that saves also needs the keys of parents.
  leavesOut(draft, slot) {
    if (slot.index < 0 || draft.forced?.has(slot)) return false;
    if (slot.role === 'input') return true;
    const { relation, property } = slot;
    if (draft.given?.has(slot) || (property && !relation) || draft.plan.factory.schema) return false;
    return !draft.run.mode.saving || (relation !== undefined && (relation.toMany || !relation.owning));
  },
  formOfAssociated({ parent, slot }, { model, behaviour }) {
    const isParent = slot.relation
      ? slot.relation.owning && !slot.relation.toMany
      : model.isEntity || behaviour.persist !== undefined;
    return parent.forced?.has(slot) || (parent.run.mode.saving && isParent) ? instances : attributes;
  },
  assemble(draft) {
    draft.object = collect(draft);
    return undefined;
  },
};

/** The forms, by the name that a strategy gives under `makes`. */
export const FORMS = { instances, stubs, attributes, rows };

function assembleInstance(draft: Draft): Pending {
  const { model } = draft.plan;
  if (model.shape || typeof draft.request.behaviour.instantiate === 'function') {
    const pending = runUserCode(draft, `Making a ${model.name}`, instantiate, draft);
    if (pending instanceof Promise) return pending.then(register.bind(undefined, draft));
  } else draft.object = collect(draft);
  return register(draft);
}

function assembleRow(draft: Draft): Pending {
  const { rows, name } = draft.plan.model;
  if (!rows) return assembleInstance(draft);
  if (rows.isPlain && !draft.request.behaviour.instantiate) return registerRow(draft, rows.make(collect(draft)));
  const take = (): unknown => runUserCode(draft, `Making a ${name}`, takeRow, draft);
  const made = after(runUserCode(draft, `Making a ${name}`, instantiate, draft), take);
  return after(made, row => registerRow(draft, row as object));
}

/** A getter may read a parent that `populate` has yet to load. */
function takeRow(draft: Draft): unknown {
  try {
    return draft.plan.model.rows?.take(draft.object as Data, collect(draft), draft.run);
  } catch (error) {
    if (error instanceof Suspension) return error.until.then(() => takeRow(draft));
    throw error;
  }
}

function registerRow(draft: Draft, row: object): undefined {
  draft.object = row;
  (draft.run.rows ??= new Map()).set(row, draft.plan.model);
  return register(draft);
}

function checkInsertable({ model }: Plan, { hooks, instantiate, persist }: CombinedBehaviour): void {
  if (!model.isEntity)
    throw errors.invalidInput(
      `${model.name} is not an entity, so it has no table to insert into.`,
      'Use `build`, or `create` with `persist`.',
    );
  const hook = (['afterBuild', 'beforeCreate', 'afterCreate'] as const).find(name => hooks[name].length > 0);
  const culprit =
    hook ?? (persist ? 'persist' : (typeof instantiate === 'function' || instantiate?.method) && 'instantiate');
  if (culprit)
    throw errors.invalidInput(
      `\`insert\` makes no entities, but this factory's \`${culprit}\` needs one.`,
      `Use \`create\`, or move \`${culprit}\` into a trait.`,
    );
}

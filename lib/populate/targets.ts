import { definitions } from '../definition/definition.js';
import { defaultFactory, resolveFactory } from '../engine/plan/lookup.js';
import type { ResolvedFactory } from '../engine/plan/resolved-factory.js';
import { errors } from '../errors.js';
import type { EntityModel } from '../orm/mapping/entity-model.js';
import { state } from '../state.js';
import { simplify } from '../support/names.js';
import { isData, show, groupBy } from '../support/values.js';

/** The number of rows to make from one factory. */
export interface Target {
  readonly factory: ResolvedFactory;
  /** The factory's name or the entity, as a recipe refers to it. */
  readonly source: unknown;
  readonly model: EntityModel;
  readonly count: number;
}

/** Reads the counts of a call. They are sorted, so that their order makes no difference to the rows. */
export function toTargets(counts: unknown, others: unknown): Target[] {
  if (!isData(counts))
    throw errors.invalidInput(`\`populate\` was given ${show(counts, 0)}.`, 'Pass counts by name: `{ user: 200 }`.');
  const targets = Object.entries(counts).flatMap(([name, count]) =>
    count === undefined ? [] : targetsNamed(name, toRowCount(count, `The count of "${name}"`)),
  );
  const twice = [...groupBy(targets, ({ factory }) => factory.definition).values()].find(same => same[1])?.[1];
  if (twice)
    throw errors.invalidInput(`"${twice.factory.name}" has two counts, under different names.`, 'Give it one.');

  if (others !== undefined) {
    const count = toRowCount(others, '`others`');
    for (const model of state.catalog?.models ?? []) {
      const hasTable = model.isEntity && model.refusal === undefined && model.concrete[0] === model;
      if (hasTable && !targets.some(target => target.model === model)) targets.push(targetOf(model, count));
    }
  }
  return targets.sort((a, b) => (a.factory.name < b.factory.name ? -1 : 1));
}

function toRowCount(value: unknown, subject: string): number {
  if (Number.isSafeInteger(value) && (value as number) >= 0) return value as number;
  throw errors.invalidInput(`${subject} cannot be ${show(value, 0)}.`, 'Give a whole number from 0 up.');
}

function targetsNamed(name: string, count: number): Target[] {
  const entity = definitions.get(name)
    ? undefined
    : (state.catalog?.find(name) ?? state.catalog?.models.find(model => simplify(model.name) === simplify(name)));
  // The rows of an abstract entity are shared out among those that extend it.
  if (entity?.isEntity && entity.concrete.length > 0)
    return entity.concrete.map((model, i, { length }) =>
      targetOf(model, Math.floor((count + length - 1 - i) / length)),
    );
  return [checked(resolveFactory(state, entity?.name ?? name), name, count)];
}

function targetOf(model: EntityModel, count: number): Target {
  return checked(defaultFactory(state, model), model.shape.target, count);
}

function checked(factory: ResolvedFactory, source: unknown, count: number): Target {
  const { model, name } = factory;
  if (model.refusal !== undefined) throw errors.invalidInput(model.refusal, 'Make the entities behind it instead.');
  if (!model.isEntity)
    throw errors.invalidInput(`"${name}" makes no entity, so it has no table to fill.`, 'Leave it out.');
  return { factory, source, model: model as EntityModel, count };
}

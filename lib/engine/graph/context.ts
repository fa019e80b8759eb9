import type { Faker } from '@faker-js/faker';
import { toFunction } from '../../definition/arguments.js';
import { nextInSequence } from '../../definition/sequences.js';
import { associate, many } from '../../definition/values.js';
import { errors } from '../../errors.js';
import type { Data } from '../../support/values.js';
import type { Draft } from './draft.js';
import type { Environment } from '../plan/environment.js';
import type { Model } from '../model/model.js';
import { isThenable } from '../../support/eventually.js';
import { fingerprint } from '../random/taken.js';

export function managerFor(env: Environment, model?: Model, preferred?: object): object {
  if (!env.catalog) throw errors.notSetUp('There is no EntityManager.');
  return env.catalog.em(model, preferred);
}

/** Makes `f.unique`. Two draws share their taken values if they have the same scope and the same source code. */
export function uniqueDrawer(env: Environment, scope: string, draft?: Draft): <T>(draw: () => T) => T {
  return draw => drawUnique(env, `${scope} ${String(toFunction(draw, 'The argument of `f.unique`'))}`, draw, draft);
}

/** Calls `draw` until it gives a free value, and takes that. Values of stored rows are skipped while others are left. */
function drawUnique<T>(env: Environment, scope: string, draw: () => T, draft?: Draft): T {
  const stored = draft?.run.env.stored?.avoidedBy(draft);
  const taken = env.unique.sizeOf(scope);
  // Enough tries to find the last free value among `taken + 1` all but certainly.
  const tries = Math.min(100 + 20 * (taken + (stored?.prints.size ?? 0)), 200_000);
  for (let i = 0; i < tries; i++) {
    const value = draw();
    if (isThenable(value))
      throw errors.invalidInput(
        '`f.unique` was given an async function.',
        'Await the data first, and draw from it synchronously.',
      );
    if (draft && stored?.clash(draft, () => value) !== undefined) continue;
    const release = env.unique.claim(scope, fingerprint(value));
    if (!release) continue;
    draft?.uniqueDraws?.push(release);
    return value;
  }
  if (stored) {
    stored.repeats = true;
    return drawUnique(env, scope, draw, draft);
  }
  throw errors.uniqueExhausted(
    `\`f.unique\` found no new value in ${tries} tries; ${taken} are taken.`,
    'Draw from more values, or use a sequence.',
  );
}

/** The `f` of one object. Its members are getters, so that it costs nothing to make and can be destructured. */
export class Context {
  readonly #draft: Draft;

  constructor(draft: Draft) {
    this.#draft = draft;
  }

  get faker(): Faker {
    return this.#draft.run.env.random.faker;
  }

  get next(): typeof nextInSequence {
    return nextInSequence;
  }

  get associate(): typeof associate {
    return associate;
  }

  get many(): typeof many {
    return many;
  }

  get unique(): <T>(draw: () => T) => T {
    const { model, factory } = this.#draft.plan;
    return uniqueDrawer(this.#draft.run.env, model.shape ? model.name : factory.root.name, this.#draft);
  }

  get n(): number {
    return this.#draft.n;
  }

  get index(): number {
    return this.#draft.index;
  }

  get strategy(): string {
    return this.#draft.run.mode.name;
  }

  get em(): object {
    return managerFor(this.#draft.run.env, this.#draft.plan.model, this.#draft.em);
  }

  get services(): unknown {
    return this.#draft.run.env.services;
  }

  get attributes(): Data {
    return this.#draft.attributes();
  }
}

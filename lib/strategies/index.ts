import { toChoice, toFunction, toName, toOptions } from '../definition/arguments.js';
import type { Mode } from '../engine/graph/run.js';
import { FORMS } from '../engine/steps/forms.js';
import { errors } from '../errors.js';
import type { Made, Strategy } from '../types/factory.js';

export interface NamedStrategy extends Mode {
  readonly strategy: Strategy;
}

function named(name: string, strategy: Strategy, valueOnly = false): NamedStrategy {
  const saving = Boolean(strategy.saves);
  return {
    name,
    strategy,
    form: FORMS[strategy.makes ?? 'instances'],
    saving,
    async: saving || Boolean(strategy.async),
    valueOnly,
  };
}

const asMade = (made: Made): unknown => made.value;

const build: Strategy = { makes: 'instances', result: asMade };
const stub: Strategy = { makes: 'stubs', result: asMade };
const attributesFor: Strategy = { makes: 'attributes', result: asMade };
const create: Strategy = { saves: true, result: made => made.save({ defer: true }).then(() => made.value) };
const insert: Strategy = { makes: 'rows', saves: true, result: made => made.save().then(() => made.value) };
const payloadFor: Strategy = { makes: 'attributes', saves: true, result: made => made.save().then(() => made.json()) };

export const builtIn = {
  build: named('build', build, true),
  buildAsync: named('build', { ...build, async: true }),
  stub: named('stub', stub, true),
  stubAsync: named('stub', { ...stub, async: true }),
  attributesFor: named('attributesFor', attributesFor, true),
  attributesForAsync: named('attributesFor', { ...attributesFor, async: true }),
  create: named('create', create),
  insert: named('insert', insert),
  payloadFor: named('payloadFor', payloadFor),
};

const strategies = new Map<string, NamedStrategy>(Object.entries(builtIn));

export function registerStrategy(name: string, strategy: Strategy): void {
  if (Object.hasOwn(builtIn, toName(name, 'a strategy')))
    throw errors.invalidInput(`"${name}" is a built-in strategy.`, 'Choose another name.');
  toFunction((strategy as Partial<Strategy> | undefined)?.result, `\`result\` of the strategy "${name}"`);
  toOptions({ ...strategy }, ['makes', 'saves', 'async', 'result'], `The strategy "${name}"`);
  toChoice(strategy.makes ?? 'instances', Object.keys(FORMS), '`makes`');
  strategies.set(name, named(name, strategy));
}

export function strategyNamed(name: string): NamedStrategy {
  return strategies.get(toChoice(name, [...strategies.keys()], 'The strategy')) as NamedStrategy;
}

import { Computed, type FillContext } from '../../engine/model/computed.js';
import { WideUniqueFiller, SmallUniqueFiller } from '../../engine/model/constraints.js';
import { lineToAdd } from '../../engine/model/lacking.js';
import { errors } from '../../errors.js';
import { remember } from '../../support/values.js';
import { allowedValues, search, type OpenColumn } from './search.js';
import type { Cluster } from './table-checks.js';
import { allows, type Row, type Term, type Value } from './terms.js';
import type { Variable } from './variable.js';
import { unlessCircular } from '../circular.js';

/** What a column would get if there were no checks. */
interface Unchecked {
  readonly usual: Computed;
  readonly required: boolean;
  /** The value that the column has if nothing sets it, or `undefined` if that is known only after the insert. */
  readonly resting: unknown;
  /** A value to write explicitly when `resting` is not known before the insert. */
  readonly foreseen: () => unknown;
}

const SEARCHING = Symbol('searching');
const unchecked = new WeakMap<Variable, Unchecked>();

/** Fills a column so that its checks hold. Gives `undefined` for an optional column whose default passes them. */
export function checkedFiller(cluster: Cluster, key: string, column: Unchecked, isUniqueAlone: boolean): Computed {
  const variable = cluster.variables.find(each => each.key === key) as Variable;
  const own = cluster.conditions.filter(({ keys }) => keys.every(each => each === key));
  const isUnique = isDistinct(column) && column.required;
  const listed = isUnique && !(isUniqueAlone && cluster.variables.length > 1) && allowedValues(variable, own);
  if (listed && listed.length > 0)
    return new SmallUniqueFiller(key, listed.length, serial => variable.write(listed[serial]));

  unchecked.set(variable, column);
  return new (isUnique ? WideUniqueFiller : Computed)(context => {
    // A second call for the same object means that the first value was refused, for example by a validator.
    const refused = context.memo.has(column);
    if (refused) context.memo.delete(cluster);
    const value = solutionOf(cluster, context).get(key);
    context.memo.set(column, true);
    return column.required || refused || value !== variable.read(column.resting) ? variable.write(value) : undefined;
  });
}

/** A stub gets what the database would have given, unless the checks call for another value. */
export function checkedStubFiller(checked: Computed, byDatabase: Computed): Computed {
  return new Computed(context => {
    const value = checked.compute(context);
    return value === undefined ? byDatabase.compute(context) : value;
  });
}

const isDistinct = ({ usual }: Unchecked): boolean =>
  usual instanceof WideUniqueFiller || usual instanceof SmallUniqueFiller;

function solutionOf(cluster: Cluster, context: FillContext): Row {
  const { memo } = context;
  const kept = memo.get(cluster) as Row | typeof SEARCHING | undefined;
  if (kept === SEARCHING)
    throw errors.cycle('A value is needed to solve its own check constraint.', 'Give it a value.');
  if (kept) return kept;
  const problem = new Problem(cluster, context);
  memo.set(cluster, SEARCHING);
  try {
    const row = problem.solve();
    // The solution is not kept while a closure waits for it, since that closure's value will constrain the rest.
    if (!problem.awaitsClosure) memo.set(cluster, row);
    return row;
  } finally {
    if (memo.get(cluster) === SEARCHING) memo.delete(cluster);
  }
}

/** Solves one cluster for one object: `known` has the columns with a value, and `open` those to choose for. */
class Problem {
  awaitsClosure = false;
  private readonly known = new Map<string, Value>();
  private readonly given = new Set<string>();
  private readonly open = new Map<Variable, Unchecked>();

  constructor(
    private readonly cluster: Cluster,
    private readonly context: FillContext,
  ) {
    const columnOf = (variable: Variable): Unchecked | undefined =>
      context.isFilled(variable.key) && context.pendingSource(variable.key) ? unchecked.get(variable) : undefined;
    // Closures go first, since they may read some of the open values and so settle them.
    for (const variable of cluster.variables) if (!columnOf(variable)) this.learn(variable);
    for (const variable of cluster.variables) {
      const column = columnOf(variable);
      if (column) this.open.set(variable, context.memo.has(column) ? { ...column, required: true } : column);
      else if (!this.known.has(variable.key)) this.learn(variable);
    }
  }

  private learn(variable: Variable): void {
    const { context } = this;
    const { key, prop, kind } = variable;
    const source = context.pendingSource(key);
    // Checks only ask whether a relation is null, so its object is not made here.
    const isRelation = kind === 'opaque' && prop.targetMeta && source !== undefined;
    const peeked = isRelation ? [source] : unlessCircular(() => [context.peek(key)]);
    this.awaitsClosure ||= !peeked;
    let value = peeked?.[0];
    if (peeked && value === undefined)
      value = context.model.shape?.initial(key, prop.name, true) ?? restingValue(variable);
    this.known.set(key, variable.read(value));
    if (context.isGiven(key)) this.given.add(key);
  }

  solve(): Row {
    const { cluster, context, known, given } = this;
    const required = [...this.open].flatMap(([{ key }, column]) => (column.required ? key : []));
    const open = [...this.open]
      .sort(([, a], [, b]) => Number(a.required) - Number(b.required))
      .map(([variable, column]) => this.describe(variable, column, required.length + given.size > 0));
    const spell = (keys: readonly string[]): string => keys.map(key => `${context.model.name}.${key}`).join(' and ');
    const checks = (): string => `the check constraint ${cluster.sources.map(sql => `\`${sql}\``).join(' and ')}`;
    const attempt = (conditions: readonly Term[], columns = open): Row | undefined =>
      search(conditions, known, columns, context.faker);

    // What was given wins even if it is invalid, so that a test can see the database refuse it.
    const conditions = cluster.conditions.filter(condition => allows([condition], known));
    let row = attempt(conditions);
    const unique = [...this.open].flatMap(([variable, column]) => (isDistinct(column) ? variable : []));
    const ignoringTaken = open.map(each => ({ ...each, isTaken: () => false }));
    if (!row && unique.length > 0 && attempt(conditions, ignoringTaken))
      throw errors.uniqueExhausted(
        `${spell(unique.map(({ key }) => key))} must be unique, and no free value was found for ${checks()}.`,
        'Make fewer, or give the values.',
      );
    if (given.size > 0) row ??= attempt(conditions.filter(({ keys }) => !keys.some(key => given.has(key))));
    if (!row && required.length > 0)
      throw errors.missingAttribute(
        `No value was found for ${spell(required)} that passes ${checks()}.`,
        lineToAdd(context, required),
      );
    for (const variable of unique) {
      const value = row?.get(variable.key) ?? null;
      if (value !== null && !this.awaitsClosure) context.take(this.scopeOf(variable), String(value).toLowerCase());
    }
    return row ?? known;
  }

  private describe(variable: Variable, column: Unchecked, isBound: boolean): OpenColumn {
    const { context } = this;
    const { usual, required, resting } = column;
    const draw = (): unknown =>
      usual instanceof SmallUniqueFiller
        ? usual.at(context.between([0, usual.size - 1]), context.faker)
        : usual.compute(context);
    // A column that others are compared with must be known now, so it gets an explicit value.
    const first = (): unknown =>
      resting === undefined && isBound ? remember(context.memo, variable, column.foreseen) : resting;
    const preferred = required ? [] : [variable.read(first())].filter(value => value !== undefined || !isBound);
    // A validator that refused a usual number may refuse them all, so half of the later tries go by the checks alone.
    const wasRefused = variable.kind === 'number' && context.memo.has(unchecked.get(variable));
    const skipsUsual = wasRefused && context.between([0, 1]) === 1;
    return {
      variable,
      preferred,
      isUnique: isDistinct(column),
      usual: () => (skipsUsual ? undefined : variable.read(unlessCircular(draw))),
      isTaken: value => isDistinct(column) && context.isTaken(this.scopeOf(variable), String(value).toLowerCase()),
    };
  }

  private scopeOf({ key }: Variable): string {
    return `checked ${this.cluster.table}.${key}`;
  }
}

/** What a column holds if nothing sets it, as far as the mapping tells. */
export function restingValue({ prop }: Variable): unknown {
  if (prop.onCreate || prop.version || prop.autoincrement || prop.generated) return undefined;
  const raw = prop.defaultRaw;
  if (raw === undefined) return prop.default ?? (prop.nullable ? null : undefined);
  const [, quoted, bare] = /^(?:'((?:[^']|'')*)'(?:::[\w ]+)?|(-?[\d.]+|true|false|null))$/i.exec(raw) ?? [];
  return bare ? (/\d/.test(bare) ? Number(bare) : JSON.parse(bare.toLowerCase())) : quoted?.replaceAll("''", "'");
}

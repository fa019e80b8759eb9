import { remember } from '../../support/values.js';
import type { EntityManager, EntityMetadata, EntityProperty } from '../../orm/base/core.js';
import { mentions, sqlOf } from '../autofill/constraints.js';
import { parseCheck } from './parser.js';
import { allows, conditionsOf, constant, type Term } from './terms.js';
import { Variable } from './variable.js';
import { dialectOf } from '../../database/dialects/index.js';
import { keyOf } from '../autofill/agreement/siblings.js';

/** Columns that appear together in check constraints, so that their values are chosen together. */
export interface Cluster {
  readonly table: string;
  readonly variables: readonly Variable[];
  readonly conditions: readonly Term[];
  /** The checks as they were written. */
  readonly sources: readonly string[];
}

const known = new WeakMap<EntityMetadata, TableChecks>();

export function checksOf(meta: EntityMetadata, em: EntityManager): TableChecks {
  return remember(known, meta, () => new TableChecks(meta, em));
}

/** The check constraints that an entity's rows must pass. */
class TableChecks {
  private clusters: Cluster[] = [];
  private readonly unsolved: string[] = [];
  private readonly variables = new Map<string, Variable>();

  constructor(
    private readonly meta: EntityMetadata,
    em: EntityManager,
  ) {
    const tables = new Set([meta, meta.root]);
    for (const table of tables) if (table.tptParent) tables.add(table.tptParent);
    const dialect = dialectOf(em);
    for (const { expression, property } of new Set([...tables].flatMap(table => table.checks))) {
      const sql = sqlOf(expression, em);
      const term = parseCheck(sql, dialect, name => this.column(name));
      const prop = meta.props.find(({ name }) => name === property);
      if (term) for (const condition of conditionsOf(term)) this.add(condition, sql);
      // MikroORM writes a check for the items of an enum array, which autofill keeps to anyway.
      else if (!(prop?.items && new Variable(prop.name, prop).kind === 'opaque')) this.unsolved.push(sql);
    }
  }

  /** A check on the column that the solver does not support. */
  unsolvedOn(prop: EntityProperty): string | undefined {
    return this.unsolved.find(sql => mentions(sql, prop));
  }

  clusterOf(prop: EntityProperty): Cluster | undefined {
    return this.clusters.find(({ variables }) => variables.some(variable => variable.prop.name === prop.name));
  }

  private column(name: string): Term | undefined {
    const { meta } = this;
    const holds = (prop: EntityProperty): boolean =>
      prop.persist !== false &&
      !prop.formula &&
      !prop.mappedBy &&
      prop.fieldNames?.some(field => field.toLowerCase() === name);
    if (meta.discriminatorValue !== undefined && meta.root.props.find(holds)?.name === meta.root.discriminatorColumn)
      return constant(typeof meta.discriminatorValue === 'number' ? 'number' : 'text', meta.discriminatorValue);
    const own = meta.props.find(prop => holds(prop) && !prop.inherited);
    const prop = own ?? meta.root.props.find(holds);
    if (!prop || prop.embedded) return undefined;
    const key = keyOf(prop);
    const { kind } = remember(this.variables, key, () => new Variable(key, prop));
    // The columns of other classes in the same table stay empty.
    return own ? { kind, keys: [key], operands: [], value: row => row.get(key) } : constant(kind, null);
  }

  private add(condition: Term, sql: string): void {
    const variables = condition.keys.flatMap(key => this.variables.get(key) ?? []);
    const [only, other] = variables;
    const values = only?.choices && [...only.choices, ...(only.prop.nullable ? [null] : [])];
    if (!only || (!other && values?.every(value => allows([condition], new Map([[only.key, value]]))))) return;
    const tied = this.clusters.filter(cluster => cluster.variables.some(each => variables.includes(each)));
    const parts = [...tied, { variables, conditions: [condition], sources: [sql] }];
    this.clusters = this.clusters.filter(cluster => !tied.includes(cluster));
    this.clusters.push({
      table: this.meta.root.className,
      variables: [...new Set(parts.flatMap(part => part.variables))],
      conditions: parts.flatMap(part => part.conditions),
      sources: [...new Set(parts.flatMap(part => part.sources))],
    });
  }
}

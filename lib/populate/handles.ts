import type { Run } from '../engine/graph/run.js';
import { Suspension } from '../engine/graph/states.js';
import { errors } from '../errors.js';
import type { EntityModel } from '../orm/mapping/entity-model.js';
import { primaryOf } from '../orm/mapping/properties.js';
import { printKey, spreadKey } from './keys.js';
import { loadRows } from './queries.js';
import type { Data } from '../support/values.js';
import type { KnownRow, Pool, Stock } from './stock.js';
import { cached } from '../orm/base/cached.js';

const MOST_LOADED = 5000;
const ROW = Symbol('row');
const POOL = Symbol('pool');

type Handle = Data & { [ROW]: KnownRow; [POOL]: Pool | undefined };

/** Turns rows that are known by key into values for relations: key-only objects, or loaded entities. */
export class Handles {
  private loaded: KnownRow[] = [];

  constructor(private readonly stock: Stock) {}

  /** A plain row that has only its key. A closure that reads more of it waits for the rest to be loaded. */
  rowFor(row: KnownRow, rows: NonNullable<Run['rows']>, pool?: Pool): object {
    const { model, key } = row;
    const handle = new (this.classOf(model))();
    handle[ROW] = row;
    handle[POOL] = pool;
    rows.set(handle, model);
    const primary = primaryOf(model);
    if (primary.length > 1 || primary[0]?.relation)
      return spreadKey(model, key, handle, (target, part) =>
        this.rowFor({ model: target, key: part, entity: undefined }, rows),
      );
    handle[primary[0]?.name ?? ''] = key;
    return handle;
  }

  private readonly classOf = cached((model: EntityModel) => {
    const read = ({ [ROW]: row, [POOL]: pool }: Handle, name: string): unknown => {
      if (!row.entity && row.held && name in row.held && !model.properties.get(name)?.relation) return row.held[name];
      if (!row.entity) throw new Suspension(this.load(row, pool));
      return (row.entity as Data)[name];
    };
    class Row {}
    for (const { name, primary } of model.properties.values()) {
      if (primary) continue;
      Object.defineProperty(Row.prototype, name, {
        get(this: Handle) {
          return read(this, name);
        },
      });
    }
    return Row as new () => Handle;
  });

  /** Loads a row's entity, and with it the rest of its pool if that is small. */
  async load(row: KnownRow, pool?: Pool): Promise<object> {
    if (row.entity) return row.entity;
    const { model } = row;
    const isSmall = pool && pool.rows.length <= MOST_LOADED;
    const rows = isSmall ? pool.rows.filter(each => !each.entity && each.model === model) : [row];
    if (!isSmall && this.loaded.push(row) > MOST_LOADED) {
      for (const each of this.loaded) each.entity = undefined;
      this.loaded = [row];
    }
    await loadRows(this.stock.em(model), model, rows);
    if (row.entity) return row.entity;
    throw errors.notFound(
      `The ${model.name} with the key ${printKey(row.key)} was deleted while \`populate\` ran.`,
      'Run it while nothing else deletes rows.',
    );
  }
}

import type { Run } from '../engine/graph/run.js';
import { planFor } from '../engine/plan/plan.js';
import { insertRows } from '../orm/insert/insert.js';
import type { EntityModel } from '../orm/mapping/entity-model.js';
import type { MappedProperty } from '../orm/mapping/properties.js';
import { state } from '../state.js';
import { remember } from '../support/values.js';
import { Chooser } from './chooser.js';
import { withSharedReferences } from './plain-keys.js';
import type { KnownRow, Pool, Stock } from './stock.js';
import type { Target } from './targets.js';
import type { Writer } from './writer.js';
import { TakenValues } from '../engine/random/taken.js';
import { kindOf, type EntityProperty } from '../orm/base/core.js';
import { saveFailure } from '../orm/base/failures.js';
import { ROWS_PER_CHUNK } from './chunks.js';

const MOST_PARTNERS = 4;

type Pair = readonly [owner: KnownRow, partner: KnownRow];

/** Fills the pivot tables of the call's rows. Returns the number of rows by relation. */
export async function fillPivots(writer: Writer): Promise<Map<string, number>> {
  const { stock } = writer;
  const filled = new Map<string, number>();
  // A pivot table is filled from one side, once for each target. A second relation on it would draw the same pairs.
  const sides = new Map<string, string>();
  for (const target of stock.targets.filter(({ count }) => count > 0)) {
    const { model } = target;
    const done = new Set<string>();
    // Of several relations on one pivot table, one that has no filter fills it.
    const isFiltered = ({ prop }: MappedProperty): number => Number(prop.where !== undefined);
    for (const property of [...model.properties.values()].sort((a, b) => isFiltered(a) - isFiltered(b))) {
      const { relation, name, prop } = property;
      const table = pivotTableOf(model, property);
      if (!relation || !table || (table.model && stock.isCounted([table.model]))) continue;
      // If both sides have new rows, only the owning side fills the pivot table.
      const hasNewPartners = stock.asksFor(relation.targets);
      if (hasNewPartners ? !relation.owning : !stock.isCounted(relation.targets) && isDefined(target, name)) continue;
      const side = prop.joinColumns.join();
      if (done.has(table.name) || remember(sides, table.name, () => side) !== side) continue;
      done.add(table.name);

      const pool = await stock.pool(relation.targets);
      let count = 0;
      for (const pairs of drawPairs(stock, stock.madeOf([model], target.factory), pool, prop)) {
        await writePairs(writer, model, property, pairs);
        await writer.chunks.freeMemory();
        count += pairs.length;
      }
      const label = `${model.name}.${name}`;
      if (count > 0 && !relation.pivot) filled.set(label, (filled.get(label) ?? 0) + count);
    }
  }
  return filled;
}

/** Whether the factory's definition sets the relation, even to an empty list. */
function isDefined({ factory }: Target, key: string): boolean {
  const plan = planFor(state, factory, []);
  return plan.base.bySlot[plan.slot(key).index] !== undefined || plan.slot(key).named;
}

function* drawPairs(stock: Stock, owners: KnownRow[], pool: Pool, prop: EntityProperty): Generator<Pair[]> {
  const isOwnKind = owners[0] && pool.models.some(model => owners[0]?.model.is(model));
  const owning = isOwnKind ? pool : { ...pool, models: owners.slice(0, 1).map(({ model }) => model), rows: owners };
  const links = [
    { pool: owning, columns: prop.joinColumns },
    { pool, columns: prop.inverseJoinColumns },
  ];
  const limit = { links: [0, 1], room: 1, taken: new TakenValues() };
  const chooser = new Chooser(withSharedReferences(links, undefined, stock), [limit], stock.dice);
  let pairs: Pair[] = [];
  for (const owner of owners) {
    const wanted = owner === owners[0] ? MOST_PARTNERS - 1 : Math.round(stock.dice.fraction() * MOST_PARTNERS);
    for (let i = 0; i < wanted; i++) {
      const [keys, rows] = [[owner.key, undefined], [] as KnownRow[]];
      if (!chooser.choose([1], keys, rows, false)) break;
      chooser.take(keys);
      pairs.push([owner, rows[1] as KnownRow]);
    }
    limit.taken = new TakenValues();
    if (pairs.length < ROWS_PER_CHUNK) continue;
    yield pairs;
    pairs = [];
  }
  if (pairs.length > 0) yield pairs;
}

async function writePairs(writer: Writer, model: EntityModel, property: MappedProperty, pairs: Pair[]): Promise<void> {
  const { director, stock, scope } = writer;
  const pivot = property.relation?.pivot;
  if (pivot) {
    director.preset = pairs.map(([owner, partner]) => ({ [pivot.ownerKey]: owner, [pivot.targetKey]: partner }));
    await writer.write(pivot.model.shape?.target, pivot.model as EntityModel, pairs.length);
    director.preset = undefined;
    return;
  }
  const rows: NonNullable<Run['rows']> = new Map();
  const rowFor = (row: KnownRow): object => director.handles.rowFor(row, rows);
  const links = pairs.map(([owner, partner]) => ({ object: rowFor(owner), property, target: rowFor(partner) }));
  try {
    await insertRows(scope, stock.em(model), { items: [], links, circles: [] }, row => rows.get(row));
  } catch (error) {
    throw saveFailure(error, scope.isAtomic, { path: `${model.name} > ${property.name}` });
  }
}

interface PivotTable {
  readonly name: string;
  /** Absent if MikroORM generated the pivot entity. */
  readonly model: EntityModel | undefined;
}

export function pivotTableOf(model: EntityModel, { prop }: MappedProperty): PivotTable | undefined {
  if (kindOf(prop) !== 'm:n' || prop.persist === false || !model.em.getPlatform().usesPivotTable()) return undefined;
  const meta = model.em.getMetadata().find<object>(prop.pivotEntity);
  return {
    name: `${meta?.schema ?? ''}.${meta?.tableName ?? prop.pivotTable}`,
    model: model.database.models.find(each => each.meta === meta),
  };
}

import type { Run } from '../engine/graph/run.js';
import type { Model } from '../engine/model/model.js';
import { planFor } from '../engine/plan/plan.js';
import { insertRows } from '../orm/insert/insert.js';
import type { EntityModel } from '../orm/mapping/entity-model.js';
import type { MappedProperty } from '../orm/mapping/properties.js';
import { pivotTableOf, type PivotTable } from './relations.js';
import { state } from '../state.js';
import { Chooser, type Taken } from './chooser.js';
import type { Known, Pool } from './stock.js';
import type { Target } from './targets.js';
import { ROWS_PER_CHUNK, type Writer } from './writer.js';

const MOST_PARTNERS = 4;

type Pair = readonly [owner: Known, partner: Known];

/** Fills the pivot tables of the call's rows. Returns the number of rows by relation. */
export async function fillPivots(writer: Writer): Promise<Map<string, number>> {
  const { stock } = writer;
  const filled = new Map<string, number>();
  for (const target of stock.targets) {
    const { model } = target;
    for (const property of model.properties.values()) {
      const { relation, name } = property;
      const table = pivotTableOf(model, property);
      if (!relation || !table || (table.model && stock.isCounted([table.model]))) continue;
      // Where both sides have new rows, the owning one sees to it.
      const hasNewPartners = stock.targets.some(
        other => other.count > 0 && relation.targets.some(each => other.model.is(each)),
      );
      if (hasNewPartners ? !relation.owning : !stock.isCounted(relation.targets) && isDefined(target, name)) continue;

      const pool = await stock.pool(relation.targets);
      let count = 0;
      for (const pairs of drawPairs(writer, stock.madeOf([model], target.factory), pool, table)) {
        await writePairs(writer, model, property, pairs);
        count += pairs.length;
      }
      const label = `${model.name}.${name}`;
      if (count > 0 && !relation.pivot) filled.set(label, (filled.get(label) ?? 0) + count);
    }
  }
  return filled;
}

/** The definition makes partners of its own, or says that there are none. */
function isDefined({ factory }: Target, key: string): boolean {
  const plan = planFor(state, factory, []);
  return plan.base.bySlot[plan.slot(key).index] !== undefined || plan.slot(key).named;
}

function* drawPairs({ dice }: Writer, owners: Known[], pool: Pool, table: PivotTable): Generator<Pair[]> {
  const taken: Taken = new Map();
  const isOwnKind = owners[0] && pool.models.some((model: Model) => owners[0]?.model.is(model));
  const links = [
    { pool: isOwnKind ? pool : { ...pool, rows: owners }, columns: table.ownerColumns },
    { pool, columns: table.targetColumns },
  ];
  const chooser = new Chooser(links, [{ links: [0, 1], room: 1, taken }], dice);
  let pairs: Pair[] = [];
  for (const owner of owners) {
    const wanted = owner === owners[0] ? MOST_PARTNERS - 1 : Math.round(dice.fraction() * MOST_PARTNERS);
    for (let i = 0; i < wanted; i++) {
      const [keys, rows] = [[owner.key, undefined], [] as Known[]];
      if (!chooser.choose([1], keys, rows, false)) break;
      chooser.take(keys);
      pairs.push([owner, rows[1] as Known]);
    }
    taken.clear();
    if (pairs.length < ROWS_PER_CHUNK) continue;
    yield pairs;
    pairs = [];
  }
  if (pairs.length > 0) yield pairs;
}

async function writePairs(
  writer: Writer,
  model: EntityModel,
  property: MappedProperty,
  pairs: readonly Pair[],
): Promise<void> {
  const { director, stock, scope } = writer;
  const pivot = property.relation?.pivot;
  if (pivot) {
    director.preset = pairs.map(([owner, partner]) => ({ [pivot.ownerKey]: owner, [pivot.targetKey]: partner }));
    await writer.write(pivot.model.shape?.target, pivot.model as EntityModel, pairs.length);
    director.preset = undefined;
    return;
  }
  const rows: NonNullable<Run['rows']> = new Map();
  const rowFor = (row: Known): object => director.handles.rowFor(row, rows);
  const links = pairs.map(([owner, partner]) => ({ object: rowFor(owner), property, target: rowFor(partner) }));
  await insertRows(scope, stock.em(model), { items: [], links, circles: [] }, row => rows.get(row));
  await writer.rest();
}

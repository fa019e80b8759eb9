import type { Eventually, Pending } from '../../support/eventually.js';
import { isDate, remember } from '../../support/values.js';
import type { Model } from '../model/model.js';
import type { Slot } from '../plan/slot.js';
import { TakenValues } from '../random/taken.js';
import { printsOf, type ValueOf } from './claims.js';
import type { Draft } from './draft.js';
import { BUSY, Suspension } from './states.js';

/** The rows that the database has for a model. */
export interface TableReader {
  readonly rowCount: number;
  /** Each set of the model's properties whose values must be unique together. */
  readonly unique: readonly (readonly string[])[];
  /** Whether a property is kept in a column that can be read. */
  stores(key: string): boolean;
  /** The values of some properties in every row, a page at a time. A relation gives its key. */
  read(keys: readonly string[]): AsyncIterable<readonly (readonly unknown[])[]>;
}

/** The property names from an entity down to one of its embeddables. Empty for the entity itself. */
export type EmbeddedPath = readonly string[];

type OpenTable = (entity: Model, path: EmbeddedPath, em: object | undefined) => Promise<TableReader>;

/** The combinations that the stored rows have in some columns. */
export class StoredValues {
  /** No free value was found, so the search is not made again for each object. */
  isSpent = false;
  /** The column's sequence or `f.unique` gives only stored values, so those are no longer avoided. */
  repeats = false;

  constructor(
    readonly keys: readonly string[],
    readonly prints: TakenValues,
  ) {}

  /** The object's combination, if a stored row has it. */
  clash(draft: Draft, valueOf = (slot: Slot): unknown => draft.values[slot.index]): string | undefined {
    const print = printOf(draft, this.keys, valueOf);
    return print !== undefined && this.prints.has(print) ? print : undefined;
  }
}

/** What has been read of one table. */
export class StoredTable {
  private readonly columns = new Map<string, Eventually<StoredValues>>();

  constructor(readonly table: TableReader) {}

  /** The stored values of these columns, or `undefined` until they are loaded. */
  values(keys: readonly string[]): StoredValues | undefined {
    const known = this.columns.get(keys.join());
    return known instanceof Promise ? undefined : known;
  }

  load(draft: Draft, keys: readonly string[]): Pending {
    const known = remember(this.columns, keys.join(), () => this.read(draft, keys));
    return known instanceof Promise ? known : undefined;
  }

  private async read(draft: Draft, keys: readonly string[]): Promise<StoredValues> {
    const pages = this.table.read(keys);
    async function* prints(): AsyncIterable<string[]> {
      for await (const rows of pages)
        yield rows.flatMap(row => printOf(draft, keys, slot => row[keys.indexOf(slot.key)]) ?? []);
    }
    const values = new StoredValues(keys, await TakenValues.ofStoredRows(prints()));
    // Reseeds, since the seed that made those rows would draw them again, also in constructors and hooks.
    if (values.prints.size > 0) draft.run.env.random.branch(values.prints.digest);
    this.columns.set(keys.join(), values);
    return values;
  }
}

/** The rows that were there before a call. A table is read when the first object for it is made. */
export class StoredRows {
  /** The call is `populate`, so unique texts may be plain: no later row is expected to bring the same name. */
  fillsTables = false;
  private readonly tables = new Map<Model, Map<string, Eventually<StoredTable>>>();

  constructor(private readonly openTable: OpenTable) {}

  /** Opens the object's table. Gives `undefined` if it has none or is not going to be saved. */
  open(draft: Draft): Eventually<StoredTable> | undefined {
    if (!draft.saving) return undefined;
    const ownTable = this.tables.get(draft.plan.model)?.get('');
    if (ownTable) return ownTable;
    // An embeddable is stored in the table of its owner.
    const path: string[] = [];
    let owner = draft;
    while (!owner.plan.model.isEntity) {
      const link = owner.request.parentLink;
      if (!link?.slot.property?.embedding) return undefined;
      path.unshift(link.slot.key);
      owner = link.parent;
    }
    const { model } = owner.plan;
    const known = remember(this.tables, model, () => new Map<string, Eventually<StoredTable>>());
    return remember(known, path.join(), async () => {
      const table = new StoredTable(await this.openTable(model, path, draft.em));
      known.set(path.join(), table);
      return table;
    });
  }

  /** The values that `f.unique` avoids: the stored ones of the attribute that is being evaluated. */
  avoidedBy(draft: Draft): StoredValues | undefined {
    const known = this.of(draft);
    const [slot, other] = draft.sources.order.filter(({ index }) => draft.values[index] === BUSY);
    // If one attribute is waiting for another, it is not known which of them called `f.unique`.
    if (!known || !slot || other || slot.structured || !known.table.stores(slot.key)) return undefined;
    const loading = known.load(draft, [slot.key]);
    if (loading) throw new Suspension(loading);
    const values = known.values([slot.key]);
    return values?.repeats ? undefined : values;
  }

  /** The object's table, if it is open and has rows. */
  of(draft: Draft): StoredTable | undefined {
    const known = this.open(draft);
    return known instanceof StoredTable && known.table.rowCount > 0 ? known : undefined;
  }
}

function printOf(draft: Draft, keys: readonly string[], valueOf: ValueOf): string | undefined {
  // A column may keep no fractions of a second.
  const rounded = (value: unknown): unknown => (isDate(value) ? Math.floor(value.getTime() / 1000) : value);
  const prints = printsOf(draft, keys, slot => rounded(valueOf(slot)), true);
  if (prints.includes(undefined)) return undefined;
  // Many collations ignore accents.
  const decomposed = prints.join('\n').normalize('NFD');
  return decomposed.replace(/[\u0300-\u036f]/g, '');
}

import { nextTurn } from '../../support/clock.js';
import { remember, type Data } from '../../support/values.js';
import { kindOf, nameOf, type EntityManager, type EntityMetadata, type EntityProperty } from '../base/core.js';
import type { EntityModel } from '../mapping/entity-model.js';
import { isUsers, publicName, primaryOf, type MappedProperty } from '../mapping/properties.js';
import { byDefaultsUsed } from '../write/database-defaults.js';
import { insertIfPlain, type WriteOptions } from './plain-insert.js';
import type { RowEncoder } from './row-encoder.js';
import { dialectOf } from '../../database/dialects/index.js';
import type { Link } from '../../engine/model/model.js';
import { chunksOf } from '../../support/chunks.js';
import { propOf } from '../mapping/linking.js';

/** Values per statement: enough to make round trips cheap, and well within every driver's packet size. */
const VALUES_PER_INSERT = 5000;
/** SQLite writes rows that have no values as a compound select, which has a limit of 500 terms. */
const MOST_ROWS_PER_INSERT = 500;

/** Inserts rows and their links, and copies into the rows what the database generated. */
export class RowWriter {
  constructor(
    private readonly em: EntityManager,
    private readonly transaction: unknown,
    private readonly encoder: RowEncoder,
  ) {}

  /** The driver's options for values that are encoded already. */
  private options(schema = this.em.schema): WriteOptions {
    return { ctx: this.transaction, schema, convertCustomTypes: false, processCollections: false };
  }

  async write(model: EntityModel, rows: readonly Data[]): Promise<void> {
    const write = (chunk: readonly Data[]): Promise<void> => this.writeChunk(model, chunk);
    const chunks = rowsByStatement(model, rows);
    // Statements may overlap only if the database refuses those that follow a failed one.
    if (chunks.length > 1 && this.transaction && dialectOf(this.em).features.abortsOnError)
      return overlap(chunks, write);
    for (const chunk of chunks) await write(chunk);
  }

  private async writeChunk(model: EntityModel, rows: readonly Data[]): Promise<void> {
    const { em } = this;
    for (const table of inheritanceChain(model.meta)) {
      let payloads = this.encoder.encode(model, rows);
      if (table.inheritanceType === 'tpt') {
        const own = new Set([...table.primaryKeys, ...(table.ownProps ?? []).map(prop => prop.name)]);
        payloads = payloads.map(payload => Object.fromEntries(Object.entries(payload).filter(([key]) => own.has(key))));
      }
      const options = this.options(table.schema === '*' ? undefined : table.schema);
      const result = await (insertIfPlain(em, table, payloads, options) ??
        em.getDriver().nativeInsertMany(nameOf(table), payloads, options));
      copyReturned(model, rows, result.rows ?? []);
    }
    if (!model.rows.isPlain) for (const row of rows) model.rows.shareKey(row);
  }

  /** Sets a foreign key that was left empty, since its target had no row yet. */
  async writePostponed({ object, property, target }: Link): Promise<void> {
    const model = this.encoder.modelOf(object);
    const { versionProperty } = model.meta;
    // The driver increments a version column in every update that does not set it.
    const version = versionProperty && this.encoder.encode(model, [object as Data])[0]?.[versionProperty];
    await this.setForeignKey(object, property as MappedProperty, target, version ? { [versionProperty]: version } : {});
    (object as Data)[property.name] = target;
  }

  private async setForeignKey(holder: object, property: MappedProperty, target: object, columns?: Data): Promise<void> {
    const { meta } = this.encoder.modelOf(holder);
    const keys = this.encoder.keyValues(holder);
    const fields = meta.getPrimaryProps().flatMap(prop => prop.fieldNames);
    const where = Object.fromEntries(fields.map((field, i) => [field, keys[i]]));
    const data = { ...columns, [property.prop.name]: this.encoder.foreignKey(property, target) };
    await this.em.getDriver().nativeUpdate(nameOf(meta), where, data, this.options());
  }

  /** Writes the pivot rows, and the foreign keys of saved children that now belong to a new row. */
  async writeLinks(links: readonly Link[]): Promise<void> {
    const { em, encoder } = this;
    const pivots = new Map<EntityMetadata, Map<string, Data>>();
    for (const { object, property, target } of links) {
      const prop = propOf(property);
      if (kindOf(prop) !== 'm:n') {
        const inverse = encoder.modelOf(target).properties.get(property.relation?.inverse ?? '');
        await this.setForeignKey(target, inverse as MappedProperty, object);
        continue;
      }
      const row = encoder.pivotRow(prop, object, target);
      const unique = remember(pivots, em.getMetadata().get<object>(prop.pivotEntity), () => new Map<string, Data>());
      unique.set(JSON.stringify(Object.entries(row).sort()), row);
    }
    for (const [meta, unique] of pivots)
      for (const rows of chunksOf([...unique.values()], em.config.get('batchSize')))
        await em.getDriver().nativeInsertMany(nameOf(meta), rows, this.options());
  }
}

/** Prepares each statement while the server works on the one before it. */
async function overlap<T>(chunks: readonly T[], write: (chunk: T) => Promise<void>): Promise<void> {
  const writes: Promise<void>[] = [];
  try {
    for (const chunk of chunks) {
      const writing = write(chunk);
      writing.catch(() => undefined);
      writes.push(writing);
      await writes.at(-2);
      await nextTurn();
    }
    await writes.at(-1);
  } finally {
    await Promise.allSettled(writes);
  }
}

function rowsByStatement(model: EntityModel, rows: readonly Data[]): Data[][] {
  const generated = primaryOf(model).filter(({ prop }) => kindOf(prop) === 'scalar');
  const lacksKey = (row: Data): boolean => generated.some(({ name }) => (row[name] ?? null) === null);
  const keyless = rows.filter(lacksKey);
  const size = Math.min(Math.ceil(VALUES_PER_INSERT / model.meta.props.length), MOST_ROWS_PER_INSERT);

  // Rows with keys go first, so that no generated key takes one of theirs.
  const groups = keyless.length === rows.length ? [rows] : [rows.filter(row => !lacksKey(row)), keyless];
  const valueOf = (row: Data, prop: EntityProperty): unknown => valueIn(model.meta, row, prop);
  return groups.flatMap(group => byDefaultsUsed(model.meta, group, valueOf)).flatMap(run => chunksOf(run, size));
}

/** The object that holds a column's value: the row, or one of its embeddables, which may be null or missing. */
function holderIn(meta: EntityMetadata, row: Data, { embedded }: EntityProperty): Data | null | undefined {
  const owner = embedded && meta.properties[embedded[0]];
  return owner ? (valueIn(meta, row, owner) as Data | null | undefined) : row;
}

function valueIn(meta: EntityMetadata, row: Data, prop: EntityProperty): unknown {
  const holder = holderIn(meta, row, prop);
  return holder && holder[keyOf(prop)];
}

const keyOf = (prop: EntityProperty): string => prop.embedded?.[1] ?? publicName(prop);

/** Table-per-type inheritance spreads an entity over the tables of its ancestors. */
function inheritanceChain(meta: EntityMetadata): EntityMetadata[] {
  return meta.tptParent ? [...inheritanceChain(meta.tptParent), meta] : [meta];
}

function copyReturned({ meta, em }: EntityModel, rows: readonly Data[], returned: readonly Data[]): void {
  const platform = em.getPlatform();
  for (const prop of meta.props) {
    const [field = prop.name] = prop.fieldNames ?? [];
    const isOwn = prop.embedded ? !prop.inherited && prop.persist !== false : isUsers(prop);
    if (!isOwn || kindOf(prop) !== 'scalar' || !returned[0] || !(field in returned[0])) continue;
    const decode = (value: unknown): unknown => {
      if (value === null) return null;
      if (prop.customType) return prop.customType.convertToJSValue(value, platform);
      if (prop.runtimeType === 'boolean') return Boolean(value);
      return prop.runtimeType === 'Date' ? platform.parseDate(value as string) : value;
    };
    const key = keyOf(prop);
    rows.forEach((row, i) => {
      const holder = holderIn(meta, row, prop);
      if (holder && (prop.returning || (holder[key] ?? null) === null)) holder[key] = decode(returned[i]?.[field]);
    });
  }
}

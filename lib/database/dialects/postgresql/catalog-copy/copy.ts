import { codeOf } from '../../../../support/values.js';
import { AFTER_ROWS, BEFORE_ROWS, CONTENTS, INVENTORY, LAST } from './definitions.js';
import { makeAll, showFailure, type Step } from '../../../workers/steps.js';
import type { Query } from '../../../../sql/query.js';

type Definition = Record<'object' | 'sql', string>;
type Relation = Record<'name' | 'kind' | 'condition', string> & { columns: string | null };

/** Values must convert to text and back without loss, and a policy must fail a read rather than hide rows from it. */
const SETTINGS = `set search_path = ''; set datestyle = iso; set intervalstyle = postgres; set extra_float_digits = 3;
  set timezone = utc; set bytea_output = hex; set standard_conforming_strings = on; set xmloption = content;
  set row_security = off; set check_function_bodies = off; set synchronous_commit = off; set jit = off`;

/** The objects that could not be copied. */
export interface Shortfall {
  /** The extensions that only an administrator may create. */
  readonly extensions: string[];
  readonly others: string[];
}

/** Fills an empty database from the catalog of another. */
export async function copyThroughCatalog(source: Query, copy: Query): Promise<Shortfall> {
  const [path] = await source('show search_path');
  for (const run of [source, copy]) await run(SETTINGS);
  await source('begin isolation level repeatable read, read only');
  const before = await read(source, BEFORE_ROWS);
  const after = await read(source, AFTER_ROWS);
  const last = await read(source, LAST);
  const relations = (await source(CONTENTS)) as Relation[];
  const steps = (definitions: Definition[]): Step[] =>
    definitions.map(({ object, sql }) => ({ object, make: () => copy(sql) }));
  const contents = (...kinds: string[]): Step[] =>
    relations
      .filter(({ kind }) => kinds.includes(kind))
      .map(relation => ({ object: `the contents of ${relation.name}`, make: () => fill(source, copy, relation) }));

  // Functions that indexes and generated columns call may rely on the search path.
  await copy(`select set_config('search_path', ?, false)`, [path?.search_path]);
  if (!before.some(({ object }) => object === 'schema public')) await copy('drop schema public');
  // A view may need a primary key, so failed definitions are retried later. Rows are not, as triggers would fire.
  const waiting = await makeAll(steps(before));
  const failed = await makeAll(contents('r'));
  const stillWaiting = await makeAll([...waiting, ...steps(after)]);
  failed.push(...(await makeAll(contents('S', 'm'))), ...(await makeAll([...steps(last), ...stillWaiting])));

  await copy(`set search_path = ''`);
  const wanted = [...before, ...after, ...last, ...(await read(source, [INVENTORY]))];
  const made = await read(copy, [...BEFORE_ROWS, ...AFTER_ROWS, ...LAST, INVENTORY]);
  const different = [...onlyIn(wanted, made), ...onlyIn(made, wanted)];
  const explained = new Set(failed.map(({ object }) => object));
  const isRefused = ({ object, error }: Step): boolean => object.startsWith('extension ') && codeOf(error) === '42501';
  const others = failed.filter(step => !isRefused(step)).map(showFailure);
  return {
    extensions: failed.filter(isRefused).map(({ object }) => object),
    others: [...new Set([...different.filter(object => !explained.has(object)), ...others])],
  };
}

function onlyIn(these: readonly Definition[], others: readonly Definition[]): string[] {
  const key = ({ object, sql }: Definition): string => `${object}\n${normalized(sql)}`;
  const known = new Set(others.map(key));
  return these.filter(each => !known.has(key(each))).map(({ object }) => object);
}

/** PostgreSQL regroups an expression and moves its casts when it reads it again, as in `varchar in (...)`. */
function normalized(sql: string): string {
  return sql.replace(/::(text|character varying)(\[\])?|[()]/g, '');
}

async function read(run: Query, queries: readonly string[]): Promise<Definition[]> {
  const definitions: Definition[][] = [];
  for (const sql of queries) definitions.push((await run(sql)) as Definition[]);
  return definitions.flat();
}

async function fill(source: Query, copy: Query, relation: Relation): Promise<void> {
  // The savepoint keeps a failed read from aborting the transaction, and rolling back to it closes the cursor.
  await source('savepoint reading');
  try {
    if (relation.kind === 'r') await copyRows(source, copy, relation);
    else if (relation.kind === 'm') await refresh(source, copy, relation);
    else {
      const [position] = await source(`select last_value::text, is_called from ${relation.name}`);
      await copy('select setval(?, ?, ?)', [relation.name, position?.last_value, position?.is_called]);
    }
  } finally {
    await source('rollback to reading; release reading');
  }
}

async function copyRows(source: Query, copy: Query, { name, columns, condition }: Relation): Promise<void> {
  await source(
    `declare reader cursor for select quote_literal(row(t.*)::text) as literal from (select * from only ${name} ${condition}) t`,
  );
  // The table starts without what its extension, or an earlier attempt, put there.
  await copy(`delete from only ${name} ${condition}`);
  for (let rows; (rows = await source('fetch 500 from reader')).length > 0;)
    await copy(
      `insert into ${name} ${columns ? `(${columns})` : ''} overriding system value
      select ${columns ?? ''} from unnest(array[${rows.map(row => String(row.literal)).join(', ')}]::${name}[])`,
    );
}

/** A materialized view cannot be written to. It was made on empty tables, which is how a migration leaves it. */
async function refresh(source: Query, copy: Query, { name }: Relation): Promise<void> {
  const checksum = `select concat(count(*), ' ', sum(hashtext(row(t.*)::text))) as checksum from ${name} t`;
  const [wanted] = await source(checksum);
  const matches = async (): Promise<boolean> => (await copy(checksum))[0]?.checksum === wanted?.checksum;
  if (await matches()) return;
  await copy(`refresh materialized view ${name}`);
  if (!(await matches())) throw new Error('a refresh gives other rows');
}

/** The mark is a line of text, which each dialect stores in a place of its own. */
import { createHash } from 'node:crypto';
import { basename } from 'node:path';

/** What we note in a database that we made. It is kept where the application's schema diff does not look. */
export interface Mark {
  /** Only a `'database'` may be dropped. With `'schema'`, we found it empty and filled it. */
  readonly made: 'database' | 'schema';
  /** A digest of what the schema was built from. Empty until it is built. */
  readonly fingerprint: string;
  /** A digest of the catalog as we left it, which shows whether someone has changed it since. */
  readonly catalog?: string;
}

/** The fingerprint tells a copy from a database that we made for someone who configured that very name. */
export const COPY_MARK: Mark = { made: 'database', fingerprint: 'copy' };

export function isCopy(mark: Mark | undefined): boolean {
  return mark?.made === COPY_MARK.made && mark.fingerprint === COPY_MARK.fingerprint;
}

/** A SQLite copy has this ending until it is complete. */
export const DRAFT_ENDING = '.mikro-factory-draft';

/** MySQL has no comments on databases, so there the mark is the comment of this empty table. */
export const MARK_TABLE = 'mikro_factory_mark';

const MARK_LINE = /\n?^mikro-factory made=(database|schema) fingerprint=(\S*) catalog=(\S*)(?: name=(\S+))?$/m;
/** How the name of a kept copy ends. An older mark does not record the name, and counts only under such a name. */
const NAME_OF_KEPT_COPY = /_(w\d+|template)(_\d+)?(\.\w+)?$/;

/** `database` is where the text was found. A copy that the user has renamed is theirs, and so has no mark. */
export function parseMark(text: unknown, database: unknown): Mark | undefined {
  const [, made, fingerprint = '', catalog, name] = (typeof text === 'string' && MARK_LINE.exec(text)) || [];
  if (!made) return undefined;
  const mark = { made: made as Mark['made'], fingerprint, ...(catalog && { catalog }) };
  if (!isCopy(mark)) return mark;
  const hasItsName = name ? name === digestOfName(database) : !catalog || NAME_OF_KEPT_COPY.test(String(database));
  return hasItsName ? mark : undefined;
}

/** Adds the mark to a database's comment as a line of its own, and removes an earlier mark. */
export function withMark(comment: unknown, mark: Mark, database: unknown): string {
  const others = typeof comment === 'string' ? comment.replace(MARK_LINE, '') : '';
  const line = `mikro-factory made=${mark.made} fingerprint=${mark.fingerprint} catalog=${mark.catalog ?? ''}`;
  return `${others}${others && '\n'}${line}${isCopy(mark) ? ` name=${digestOfName(database)}` : ''}`;
}

/** Leaves out the folder, so that a SQLite copy keeps its mark when its whole folder is moved. */
function digestOfName(database: unknown): string {
  return createHash('sha256')
    .update(basename(String(database), DRAFT_ENDING))
    .digest('hex')
    .slice(0, 8);
}

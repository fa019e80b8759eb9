import { basename } from 'node:path';
import { digestOf } from '../catalog/inventory.js';
import { COPY_MARK, isCopy, type Mark } from '../schema/mark.js';

/** What the mark of a finished copy says, so that a later spec file or run can tell whether it may use the copy again. */
export interface Seal {
  /** A digest of the configured database's name, which a copy's shortened name does not show. */
  readonly owner: string;
  /** When the copy was made, in milliseconds. */
  readonly time: string;
  /** A digest of all that the copy was made from. */
  readonly origin: string;
  /** A digest of the copy's catalog and rows when it was made. */
  readonly state: string;
  /** The positions of its sequences, for `Host.rewind`. */
  readonly counters: string;
  /** A digest of the part of `origin` that is in no database: the entities, the migrations and the options. */
  readonly code: string;
  /** The moment in the server's history when origin and state were last found unchanged. Empty until then. */
  readonly checked: string;
}

/** Leaves out the folder of a file, which may be written in many ways. Copies are in the folder of their source. */
export const ownerOf = (source: string): string => digestOf([basename(source)]).slice(0, 8);

export function markWith({ owner, time, origin, state, counters, code, checked }: Seal): Mark {
  return { ...COPY_MARK, catalog: [owner, time, origin, state, counters, code, checked].join('.') };
}

export function sealIn(mark: Mark | undefined): Seal | undefined {
  if (!isCopy(mark) || !mark?.catalog) return undefined;
  const [owner = '', time = '', origin = '', state = '', counters = '', code = '', checked = ''] =
    mark.catalog.split('.');
  return { owner, time, origin, state, counters, code, checked };
}

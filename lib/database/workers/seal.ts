import { basename } from 'node:path';
import type { DatabaseState } from '../catalog/state.js';
import { digestOf } from '../catalog/inventory.js';
import type { Mark } from '../schema/mark.js';
import { COPY_MARK, isCopy } from './host.js';

/** What the mark of a finished copy says, so that a later file or run can tell whether it may use the copy again. */
export interface Seal {
  /** Stands for the configured database, whose name a shortened one does not show. */
  readonly owner: string;
  /** When it was made, in milliseconds. */
  readonly time: string;
  /** Of all that it was made from. */
  readonly origin: string;
  /** Of what it held then. */
  readonly state: string;
  /** For `Host.rewind`. */
  readonly counters: string;
  /** Of the part of its origin that is not in a database: the entities, the migrations and the options. */
  readonly code: string;
  /** The moment in the server's history when origin and state were last found unchanged. Empty until then. */
  readonly checked: string;
}

/** Copies lie beside their source, so the path of a file may be spelt in any way. */
export const ownerOf = (source: string): string => digestOf([basename(source)]).slice(0, 8);

/** Gives nothing if the state is not fully known. */
export function digestOfState({ catalog, rows, counters }: DatabaseState): string | undefined {
  return rows && digestOf([catalog, rows, counters]);
}

export function markWith({ owner, time, origin, state, counters, code, checked }: Seal): Mark {
  return { ...COPY_MARK, catalog: [owner, time, origin, state, counters, code, checked].join('.') };
}

export function sealIn(mark: Mark | undefined): Seal | undefined {
  if (!isCopy(mark) || !mark?.catalog) return undefined;
  const [owner = '', time = '', origin = '', state = '', counters = '', code = '', checked = ''] =
    mark.catalog.split('.');
  return { owner, time, origin, state, counters, code, checked };
}

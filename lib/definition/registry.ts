import { errors } from '../errors.js';
import { showPlace, type Place } from '../support/place.js';
import { remember } from '../support/values.js';

type Kind = 'factory' | 'trait' | 'sequence' | 'story' | 'modification';

export interface Entry<T = unknown> {
  readonly kind: Kind;
  readonly names: readonly string[];
  readonly place: Place;
  readonly value: T;
}

const byKind = new Map<Kind, Map<string, Entry>>();
const entriesOf = (kind: Kind): Map<string, Entry> => remember(byKind, kind, () => new Map<string, Entry>());
const fileVersions = new Map<string, string>();
let recording: Entry[] | undefined;

/** Everything that users have declared. It outlives `teardown`, since a module runs only once. */
export const registry = {
  /** Goes up with every change, so that what is derived from the registry knows when it is stale. */
  revision: 0,

  add(entry: Entry): void {
    const { file, version, trail } = entry.place;
    if ((fileVersions.get(file) ?? version) !== version)
      registry.remove(registry.all().filter(old => old.place.file === file));
    fileVersions.set(file, version);

    const byName = entriesOf(entry.kind);
    for (const name of entry.names) {
      const old = byName.get(name);
      if (old && (old.place.file !== file || old.place.trail !== trail)) {
        throw errors.duplicateDefinition(entry.kind, name, showPlace(old.place), showPlace(entry.place));
      }
    }
    for (const name of entry.names) byName.set(name, entry);
    recording?.push(entry);
    registry.revision++;
  },

  remove(entries: readonly Entry[]): void {
    for (const entry of entries) {
      for (const name of entry.names) if (entriesOf(entry.kind).get(name) === entry) entriesOf(entry.kind).delete(name);
    }
    registry.revision++;
  },

  all(): Entry[] {
    return [...new Set([...byKind.values()].flatMap(byName => [...byName.values()]))];
  },

  /** What gets registered while `load` runs. */
  async record(load: () => Promise<unknown>): Promise<Entry[]> {
    const entries: Entry[] = (recording = []);
    try {
      await load();
      return entries;
    } catch (error) {
      registry.remove(entries);
      throw error;
    } finally {
      recording = undefined;
    }
  },
};

/** The registry's entries of one kind, with their type. */
export class Registered<T> {
  private readonly byName: ReadonlyMap<string, Entry>;

  constructor(private readonly kind: Kind) {
    this.byName = entriesOf(kind);
  }

  add(names: readonly string[], place: Place, value: T): void {
    registry.add({ kind: this.kind, names, place, value });
  }

  get(name: string): T | undefined {
    return this.byName.get(name)?.value as T | undefined;
  }

  names(): string[] {
    return [...this.byName.keys()];
  }

  entries(): Entry<T>[] {
    return [...new Set(this.byName.values())] as Entry<T>[];
  }
}

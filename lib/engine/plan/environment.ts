import type { Limits } from '../../types/setup.js';
import type { Behaviour } from '../../definition/behaviour.js';
import type { Definition } from '../../definition/definition.js';
import type { ResolvedFactory } from './resolved-factory.js';
import type { Catalog, Model } from '../model/model.js';
import type { References } from '../model/references.js';
import { Random } from '../random/random.js';
import { UniqueValues } from '../random/taken.js';

export const DEFAULT_LIMITS: Limits = { depth: 100, objects: 1_000_000, jsonBytes: 64 * 1024 * 1024 };

/** What the engine needs from `setup`. The defaults serve factories of plain objects without one. */
export abstract class Environment {
  catalog: Catalog | undefined;
  references: References | undefined;
  defaults: Behaviour = {};
  limits = DEFAULT_LIMITS;
  services: unknown = {};
  optional: 'random' | 'always' | 'never' = 'random';
  random = new Random();
  readonly unique = new UniqueValues();

  /** The factories of entities that have no definition. */
  readonly automatic = new Map<Model, Definition>();
  /** Resolved factories by name, class or definition. Cleared when the registry changes. */
  readonly resolvedFactories = new Map<unknown, ResolvedFactory>();
  revision = -1;

  /** Whether the ORM has marked a class or schema as an entity, even if the catalog does not have it. */
  abstract readonly looksLikeEntity: (target: unknown) => boolean;
}

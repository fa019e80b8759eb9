import { preloadUnderJest } from './support/on-demand.js';

preloadUnderJest();

export { define, modify } from './builder/define.js';
export { paginate } from './builder/paginate.js';
export { sequence } from './definition/sequences.js';
export { defineTrait, trait } from './definition/traits.js';
export { associate, literal, many, memoize, omit, optional } from './definition/values.js';
export { kinds } from './engine/plan/kinds.js';
export { FactoryError } from './errors.js';
export { Factory } from './factory.js';
export { defineStory } from './testing/stories.js';

export type { RunEvent } from './types/events.js';
export type { FactoryErrorCode } from './errors.js';
export type { Builder, ListBuilder, Page } from './types/builder.js';
export type { Made, Strategy } from './types/factory.js';
export type { PopulateCounts, Populated, PopulateOptions, PopulateProgress } from './types/populate.js';
export type {
  DatabaseAddress,
  Isolation,
  RunnerOptions,
  SchemaSource,
  SetupOptions,
  ValueGenerator,
} from './types/setup.js';
export type { LoadingStory, Repository, Story } from './types/testing.js';
export type { Context, Services } from './types/context.js';
export type { TypeOptions } from './types/loaded.js';
export type { Factories } from './types/names.js';
export type { Overrides } from './types/values.js';

// These appear in inferred types, which a project with `declaration: true` must be able to name.
export type { AttributesOf, Json, JsonOf, PayloadOf, RowOf } from './types/results.js';
export type { InstanceOf, LoadedGraph, LoadedProperties, LoadedRelations } from './types/loaded.js';
export type { Shape, Trait } from './types/definitions.js';
export type { Strategies } from './types/factory.js';
export type { FactoryApi } from './factory-api.js';
export type { RepositoryAssertions, Shared } from './types/testing.js';
export type { Arguments, Associated, CallArguments, TraitsAndOverrides } from './types/context.js';
export type { EntityOf, FactorySource, KnownFactory, TraitsOf, TransientOf } from './types/names.js';
export type { Association, Generated, HidesUnwrap, KeyedBy, Many, Omitted, One, ValuesOf } from './types/values.js';

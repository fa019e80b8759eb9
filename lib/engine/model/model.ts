import type { Data } from '../../support/values.js';
import type { ClassShape } from './class-shape.js';
import type { FillContext } from './computed.js';
import type { Constraints } from './constraints.js';

export type ValueType =
  | 'string'
  | 'integer'
  | 'number'
  | 'decimal'
  | 'bigint'
  | 'boolean'
  | 'date'
  | 'time'
  | 'datetime'
  | 'binary'
  | 'json'
  | 'other';

export interface Relation {
  readonly toMany: boolean;
  /** This side owns the foreign key or the pivot table. */
  readonly owning: boolean;
  readonly required: boolean;
  /** More than one when the relation is polymorphic. */
  readonly targets: readonly Model[];
  /** The name of the other side. */
  readonly inverse?: string;
  /** The property holds the target's key rather than the target. */
  readonly holdsKey: boolean;
  /** A plain property that maps the same column. */
  readonly twin?: string;
  /** A pivot entity that has columns of its own. */
  readonly pivot?: { readonly model: Model; readonly ownerKey: string; readonly targetKey: string };
}

export interface Embedding {
  readonly list: boolean;
  /** The key that chooses the model, where the models need not declare it. */
  readonly discriminator?: string;
  /** The embeddable's model, which a discriminator among the attributes may choose. */
  modelFor(attributes: Data): Model;
  /** The embeddable that the owner's field initializer makes. */
  initial(): object | undefined;
}

export type KeyHook = 'onInit' | 'beforeCreate';

export interface Property {
  readonly name: string;
  readonly type: ValueType;
  /** The property's JavaScript type in lower case, where `type` leaves a choice. */
  readonly runtime?: string;
  /** The column holds an array of `type`. */
  readonly list: boolean;
  readonly nullable: boolean;
  readonly primary: boolean;
  readonly choices?: readonly (string | number)[];
  readonly relation?: Relation;
  readonly embedding?: Embedding;
  /** A key that exists only once the object is saved. */
  readonly generated: boolean;
  readonly defaultValue?: unknown;
  /** The attribute value to use when nothing sets the property. */
  readonly filler?: unknown;
  /** Why no valid value can be generated. If set, `filler` throws. */
  readonly obstacle?: string;
  /** The key of the `generators` option that would remove the obstacle. */
  readonly generatorKey?: string;
  /** The filler of a property that the constructor may set, for when it has not. */
  readonly lateFiller?: unknown;
  /** The hook of the entity that gives this key. Where that hook does not run, `lateFiller` does. */
  readonly keyHook?: KeyHook;
  /** The filler for stubs, which get what the database would have given. */
  readonly stubFiller?: unknown;
  /** The filler also takes the place of what the class's initializer gives. */
  readonly replacesInitial?: boolean;
  /** Throws if the value that the filler made breaks a rule. */
  readonly verify?: (value: unknown, siblings: Data, context: FillContext) => void;
  readonly fromJson?: (value: unknown) => unknown;
  readonly toJson?: (value: unknown) => unknown;
}

/** A relation between two objects that cannot be completed before they are saved. */
export interface Link {
  readonly object: object;
  readonly property: Property;
  readonly target: object;
}

/** Records the links to complete when a graph is saved, and the changes to undo if the call fails. */
export interface Journal {
  readonly saving: boolean;
  readonly em: object | undefined;
  readonly run: ModelFinder;
  /** Whether a plain object stands for a row that has been saved. */
  isSaved(object: object): boolean;
  defer(link: Link): void;
  /** Reports required relations that lead back to where they began. */
  closeCircle(links: readonly Link[]): void;
  onFailure(undo: () => void): void;
}

export interface Linker {
  /** Sets a relation on both sides. With `viaPivot`, another object holds the row that joins the two. */
  link(object: object, property: Property, target: object, journal: Journal, viaPivot?: boolean): void;
}

export type Unshield = ((object: object) => void) | undefined;

export interface ModelFinder {
  modelOf(row: object): Model | undefined;
}

/** Makes the plain rows of `insert`. */
export interface RowMaker extends Linker {
  /** Whether `make` gives what an entity would store. Any other row is taken from an entity. */
  readonly isPlain: boolean;
  make(attributes: Data): object;
  /** Replaces the rows among the attributes by entities, for a constructor or a setter. */
  withEntities(attributes: Data, run: ModelFinder): Data;
  /** Turns `attributes` into the row of the entity that was made from them. */
  take(entity: Data, attributes: Data, run: ModelFinder): object;
}

/** The only way in which the engine sees a kind of object. */
export interface Model extends Linker {
  readonly name: string;
  /** Absent for plain data. */
  readonly shape: ClassShape | undefined;
  readonly isEntity: boolean;
  /** Any key that a definition names is a property. */
  readonly open: boolean;
  readonly properties: ReadonlyMap<string, Property>;
  /** The models that can stand in for this one: itself, unless it is abstract. */
  readonly concrete: readonly Model[];
  readonly rows?: RowMaker;
  /** Absent if the model has no constraint that the engine must keep. */
  readonly constraints?: Constraints;
  /** Why no object of this model can be made, if so. */
  readonly refusal?: string;

  /** Whether this is `other` or extends it. */
  is(other: Model): boolean;
  /** Keeps a constructor or setter from attaching the new object to saved ones. The returned function detaches it. */
  shield(attributes: Data): Unshield;
  prepare(object: object): void;
  assign(object: object, key: string, value: unknown, force: boolean): void;
  /** Runs once the attributes are assigned. */
  complete(object: object, stub: boolean): void;
  /** The entity that a relation's value stands for: an entity, a reference or a key. */
  target(property: Property, value: unknown, journal: Journal): object;
  keyOf(object: object): unknown;
  /** Whether the column of the primary key can hold this value. */
  mayHaveKey?(key: unknown): boolean;
  /** The properties that an entity has no value for yet: those that are not loaded, or that `onCreate` will give. */
  pendingKeys?(object: object): { readonly keys: readonly string[]; readonly saved: boolean } | undefined;
  /** What `onCreate` gives a property of `object`, if it has one. */
  valueOnCreate?(object: object, key: string, em?: object): unknown;
  /** Whether the running `getter` of an entity's key was called by the ORM, for purposes of its own. */
  isReadByOrm?(getter: () => unknown): boolean;
}

/** The entities that `setup` knows. */
export interface Catalog {
  readonly models: readonly Model[];
  /** The model of an entity class, schema or name. */
  find(target: unknown): Model | undefined;
  /** The EntityManager that a call on this model would use. */
  em(model: Model | undefined, preferred: object | undefined): object;
}

/** The entity behind a `Ref`. Any other value is itself. */
export function unwrapped(value: unknown): unknown {
  return (value as { unwrap?: () => unknown } | undefined)?.unwrap?.() ?? value;
}

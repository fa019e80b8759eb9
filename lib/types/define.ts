import type { Builder } from './builder.js';
import type { DefineOptions, ModifyOptions, Shape } from './definitions.js';
import type { InferKeys, KeysIn, ParametersOf, UnknownKeys, UnlessUnknown, WithPrivate } from './keys.js';
import type { Context } from './context.js';
import type {
  ClassOf,
  Describes,
  EntityOf,
  EnumTraits,
  Factories,
  FactoryName,
  FactorySource,
  SchemaOf,
  TraitsOf,
  TransientOf,
  TypesOf,
} from './names.js';
import type { DefinedValues, Fields, IfUntyped, LooseValue, Overrides, Untyped } from './values.js';

/** What a definition makes: its class, else its parent's entity, else what its name is declared to make. */
export type Made<Name, Class, Parent> = [Class] extends [never]
  ? [Parent] extends [never]
    ? Name extends keyof Factories
      ? EntityOf<Name>
      : Untyped
    : EntityOf<Parent>
  : Class extends string
    ? Name extends keyof Factories
      ? EntityOf<Name>
      : Untyped
    : EntityOf<Class>;

/** A definition's transients with those of its parent. */
export type Inherited<Own, Parent> = [Parent] extends [never] ? Shape<Own> : Shape<Own> & TransientOf<Parent>;

/** What a definition takes beside the public properties: transients, private properties and declared parameters. */
export type InputsOf<Name, Class, Parent, Own, Keys> = [
  UnknownKeys<Fields<Made<Name, Class, Parent>, Inherited<Own, Parent>>, Keys>,
] extends [never]
  ? Inherited<Own, Parent>
  : WithPrivate<Inherited<Own, Parent> & ParametersOf<TypesOf<Name>>, Made<Name, Class, Parent>, Keys>;

/** The attributes of a definition. */
export type Defined<E, Transient, Inputs> = IfUntyped<
  E,
  Record<string, LooseValue>,
  DefinedValues<E, Transient, Inputs>
>;

/** The names for an editor to offer while `Parent` is not inferred yet. */
export type NamesUntil<Parent> = [Parent] extends [never] ? keyof Factories : never;

/** Refuses any `Parent` that is inferred. An editor infers none from the string that it completes, so it gets names. */
// eslint-disable-next-line @typescript-eslint/no-redundant-type-constituents
export type NoParent<Parent> = [Parent] extends [never] ? Parent | keyof Factories : never;

/** The type of `define`. */
export interface Define {
  /** Plain data, whose type is inferred. */
  // `Name` keeps `define<Dto>` from matching.
  <
    Name extends string,
    A extends Record<string, LooseValue>,
    Traits extends string = never,
    Own = unknown,
    Parent = never,
  >(
    name: Name,
    attributes: A | ((f: Context) => A),
    options: { class: ObjectConstructor; parent?: NoParent<Parent> } & DefineOptions<Untyped, Traits, Own, Untyped>,
  ): Builder<Shape<A>, Traits, Shape<Own>>;
  /** Plain data of a given type. */
  <E extends object = never>(
    name: string,
    attributes: NoInfer<[E] extends [never] ? never : Overrides<E>>,
    options: {
      class: ObjectConstructor;
      parent?: FactoryName | (string & {}) | Describes<unknown, string, unknown>;
    } & Omit<DefineOptions<E, string, object, Record<string, Untyped>>, 'traits'> &
      Pick<DefineOptions<E, string, object, unknown>, 'traits'>,
  ): Builder<E, string>;
  /** Plain data that is filled to pass a Standard JSON Schema, such as one of Zod, and has the type of its input. */
  // TypeScript explains each of up to three overloads that fail, and of four only the last.
  <Name extends string, E extends object, Traits extends string = never, Own = unknown>(
    name: Name,
    attributes: NoInfer<Overrides<E, Shape<Own>>>,
    options: {
      schema: {
        readonly '~standard': { readonly types?: { readonly input: E } | undefined; readonly jsonSchema: object };
      };
      class?: ObjectConstructor;
      parent?: FactorySource;
    } & DefineOptions<E, Traits, Own, Shape<Own>>,
  ): Builder<E, Traits, Shape<Own>>;
  /** An entity or an instance of a class. */
  <
    Name extends string,
    Class extends ClassOf<object> | SchemaOf<object> | string = never,
    Parent extends FactorySource = never,
    Traits extends string = never,
    Own = unknown,
    Returned extends PropertyKey = never,
    Keys extends PropertyKey = never,
  >(
    name: UnlessUnknown<
      IfUntyped<
        Made<Name, Class, Parent>,
        never,
        UnknownKeys<Fields<Made<Name, Class, Parent>, InputsOf<Name, Class, Parent, Own, Returned>>, Returned>
      >,
      Name
    >,
    attributes?:
      | Defined<
          NoInfer<Made<Name, Class, Parent>>,
          NoInfer<Inherited<Own, Parent>>,
          NoInfer<InputsOf<Name, Class, Parent, Own, Keys>>
        >
      | InferKeys<Keys>
      | ((
          f: Context,
        ) => NoInfer<
          Defined<Made<Name, Class, Parent>, Inherited<Own, Parent>, InputsOf<Name, Class, Parent, Own, Returned>>
        > &
          KeysIn<Returned>),
    options?: { class?: Class; parent?: Parent | NamesUntil<Parent> } & DefineOptions<
      Made<Name, Class, Parent>,
      Traits,
      Own,
      InputsOf<Name, Class, Parent, Own, Keys | Returned>
    >,
  ): Builder<
    Made<Name, Class, Parent>,
    | Traits
    | ([Parent] extends [never] ? never : TraitsOf<Parent>)
    | (Name extends keyof Factories ? TraitsOf<Name> : never)
    | EnumTraits<Made<Name, Class, Parent>>,
    InputsOf<Name, Class, Parent, Own, Keys | Returned>
  >;
}

/** The type of `modify`. */
export type Modify = <Name extends FactorySource & string, Own = unknown>(
  name: Name,
  attributes: NoInfer<Overrides<EntityOf<Name>, Inherited<Own, Name>>>,
  options?: ModifyOptions<EntityOf<Name>, string, Own, Inherited<Own, Name>>,
) => void;

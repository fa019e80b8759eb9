import { levelWithout } from '../../definition/counter-levels.js';
import { errors } from '../../errors.js';
import { lineageOf } from '../../support/signature.js';
import { remember, type Class, type Data } from '../../support/values.js';
import { ClassShape } from './class-shape.js';
import { forceValue, hasBackingField, isReadOnly } from './construct.js';
import type { Model, Property } from './model.js';

const BEFORE_STUB_KEYS = 1000;
let lastStubKey = BEFORE_STUB_KEYS;

export function nextStubKey(): number {
  const before = lastStubKey;
  levelWithout(nextStubKey)?.set(nextStubKey, () => (lastStubKey = before));
  return ++lastStubKey;
}

export function rewindStubKeys(): void {
  lastStubKey = BEFORE_STUB_KEYS;
}

/** Finds the properties that a class declares by other means than a mapping. */
type Describe = (shape: ClassShape) => ReadonlyMap<string, Property>;

/** Plain data, or a class that is no entity. It takes whatever properties it is given. */
class PlainModel implements Model {
  readonly name: string;
  readonly shape: ClassShape | undefined;
  readonly isEntity = false;
  readonly open = true;
  readonly concrete = [this];
  private readonly privateFields: readonly string[];
  private described: ReadonlyMap<string, Property> | undefined;

  constructor(
    private readonly type?: Class,
    private readonly describe?: Describe,
  ) {
    this.name = type?.name ?? 'Object';
    this.shape = type && new ClassShape(type);
    this.privateFields = type ? privateFieldsOf(type) : [];
  }

  get properties(): ReadonlyMap<string, Property> {
    return (this.described ??= (this.shape && this.describe?.(this.shape)) ?? new Map());
  }

  is(other: Model): boolean {
    if (!this.type || !other.shape) return false;
    return this === other || this.type.prototype instanceof other.shape.target;
  }

  assign(object: object, key: string, value: unknown, force: boolean): void {
    if (force) forceValue(object, key, value);
    else if (isReadOnly(object, key)) {
      if (!hasBackingField(object, key)) throw this.unwritable(key, 'a getter with no setter');
      forceValue(object, key, value);
    } else if (this.privateFields.includes(key) && !(key in object)) throw this.unwritable(key, `the private #${key}`);
    else (object as Data)[key] = value;
  }

  private unwritable(key: string, what: string): Error {
    const fix = `It has only ${what}. Take it in the constructor, add a setter, or declare it under \`transient\`.`;
    return errors.unknownAttribute(key, this.name, [], fix);
  }

  complete(object: Data, stub: boolean): void {
    if (stub && Object.hasOwn(object, 'id')) object.id ??= nextStubKey();
  }

  keyOf(object: Data): unknown {
    return object.id;
  }

  // Without metadata there are no relations: an associated object is a value like any other.
  shield = (): undefined => undefined;
  prepare = (): undefined => undefined;
  link = (): undefined => undefined;
  target = (_: Property, value: unknown): object => value as object;
}

function privateFieldsOf(type: Class): string[] {
  return lineageOf(type).flatMap(
    each => Function.prototype.toString.call(each).match(/(?<=this\.#)[\w$]+(?![\w$(])/g) ?? [],
  );
}

const PLAIN_DATA: Model = new PlainModel();
const models = new WeakMap<Class, Model>();

export function plainModel(target: Class, describe: Describe): Model {
  // By name, because Jest gives each test file an `Object` of its own.
  if (target.name === 'Object' && Object.getPrototypeOf(target.prototype) === null) return PLAIN_DATA;
  return remember(models, target, () => new PlainModel(target, describe));
}

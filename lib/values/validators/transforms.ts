import { requireIfInstalled } from '../../support/modules.js';
import { isDate, remember, type Class } from '../../support/values.js';
import type { PropertyRules } from './class-rules.js';

interface Discriminator {
  readonly property: string;
  readonly subTypes: readonly { name: string; value: Class }[];
}

interface Storage {
  findTypeMetadata(
    target: Class,
    key: string,
  ): { typeFunction?: (help: object) => unknown; options?: { discriminator?: Discriminator } } | undefined;
  findTransformMetadatas(target: Class, key: string, direction: number): { transformFn(params: object): unknown }[];
}

/** What class-transformer's decorators say about a property. */
export interface Transforms {
  readonly type: unknown;
  readonly discriminator: Discriminator | undefined;
  /** Applies `@Transform` to a value of a request body, as happens before validation. Absent if there is none. */
  readonly receive: ((value: unknown, body: object) => unknown) | undefined;
}

const PLAIN_TO_CLASS = 0;
const known = new WeakMap<PropertyRules, Transforms>();

export function transformsOf(property: PropertyRules): Transforms {
  return remember(known, property, () => {
    const { target, key } = property;
    // The storage is exported only from a file of its own.
    const storage = requireIfInstalled<{ defaultMetadataStorage: Storage }>(
      'class-transformer/cjs/storage.js',
    )?.defaultMetadataStorage;
    const typed = storage?.findTypeMetadata(target, key);
    const type = typed?.typeFunction?.({ newObject: {}, object: {}, property: key });
    const steps = storage?.findTransformMetadatas(target, key, PLAIN_TO_CLASS) ?? [];
    const receive = (sent: unknown, obj: object): unknown =>
      steps.reduce(
        (value, step) => step.transformFn({ value, key, obj, type: PLAIN_TO_CLASS, options: {} }),
        isDate(sent) && type !== Date ? sent.toISOString() : sent,
      );
    return { type, discriminator: typed?.options?.discriminator, receive: steps.length > 0 ? receive : undefined };
  });
}

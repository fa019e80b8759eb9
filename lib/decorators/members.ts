import type { HookName } from '../definition/behaviour.js';
import { errors } from '../errors.js';
import { isObject, remember, type Class, type Data } from '../support/values.js';

/** What a decorator says about a member of a factory class. */
export type Role =
  | { readonly kind: 'value'; readonly source: (declaredType: unknown) => unknown }
  | { readonly kind: 'transient' }
  | { readonly kind: 'trait'; readonly name?: string; readonly options?: object }
  | { readonly kind: 'hook'; readonly hook: HookName; readonly priority?: number };

export interface Member {
  readonly key: string;
  readonly role: Role;
  readonly declaredType?: unknown;
}

/** A decorator for a field or method, in the legacy style or the standard one. */
export type MemberDecorator = (
  target: object | undefined,
  context: string | symbol | DecoratorContext,
  descriptor?: PropertyDescriptor,
) => void;

const legacyMembers = new WeakMap<object, Member[]>();
/** Standard decorators never see their class, so they report while an instance of it is being made. */
let reported: Member[] | undefined;

export function decorateWith(role: Role): MemberDecorator {
  return (target, context) => {
    if (
      isObject(context) ? context.kind === 'class' || context.static || context.private : typeof target === 'function'
    ) {
      throw errors.invalidInput(
        'A factory decorator is on a class, or on a static or private member.',
        'Put it on a public field or method.',
      );
    }
    if (isObject(context)) {
      const member = { key: String(context.name), role };
      // Playwright's Babel runs the added initializers of a field only if the class has a decorated method too.
      if (context.kind === 'field') return (value: unknown) => (reported?.push(member), value);
      return context.addInitializer(() => reported?.push(member));
    }
    const declaredType = (Reflect as { getMetadata?(...args: unknown[]): unknown }).getMetadata?.(
      'design:type',
      target,
      context,
    );
    remember(legacyMembers, target as object, () => []).push({ key: String(context), role, declaredType });
  };
}

/** An instance of a factory class, with its decorated members and those of its bases. */
export function inspectClass(type: Class): { instance: Data; members: Member[] } {
  const members: Member[] = (reported = []);
  try {
    const instance = new type() as Data;
    for (let prototype: unknown = type.prototype; isObject(prototype); prototype = Object.getPrototypeOf(prototype)) {
      members.unshift(...(legacyMembers.get(prototype) ?? []));
    }
    return { instance, members };
  } finally {
    reported = undefined;
  }
}

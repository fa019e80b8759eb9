import type { HookName } from '../definition/behaviour.js';
import { errors } from '../errors.js';
import { isObject, remember, type Class, type Data } from '../support/values.js';

/** The role that a decorator gives a member of a factory class. */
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
let reports: { readonly owner: unknown; readonly member: Member }[] | undefined;

export function decorateWith(role: Role): MemberDecorator {
  return (target, context) => {
    if (!isPublicMember(target, context)) {
      throw errors.invalidInput(
        'A factory decorator is on a class, or on a member that is static, private or named by a symbol.',
        'Put it on a public field or method that has a plain name.',
      );
    }
    return isObject(context) ? decorateStandard(role, context) : decorateLegacy(role, target as object, context);
  };
}

function isPublicMember(target: unknown, context: string | symbol | DecoratorContext): boolean {
  if (!isObject(context)) return typeof target !== 'function' && typeof context !== 'symbol';
  return context.kind !== 'class' && !context.static && !context.private && typeof context.name !== 'symbol';
}

/** Returns a field's initializer, or nothing: compilers put whatever is returned in the member's place. */
function decorateStandard(role: Role, context: DecoratorContext): ((value: unknown) => unknown) | undefined {
  const member = { key: String(context.name), role };
  function report(this: unknown, value?: unknown): unknown {
    reports?.push({ owner: this, member });
    return value;
  }
  // Playwright's Babel runs the added initializers of a field only if the class has a decorated method too.
  if (context.kind === 'field') return report;
  context.addInitializer(report);
  return undefined;
}

function decorateLegacy(role: Role, prototype: object, key: string | symbol): void {
  const reflect = Reflect as { getMetadata?(...args: unknown[]): unknown };
  const declaredType = reflect.getMetadata?.('design:type', prototype, key);
  remember(legacyMembers, prototype, () => []).push({ key: String(key), role, declaredType });
}

/** An instance of a factory class, with its decorated members and those of its bases. */
export function inspectClass(type: Class): { instance: Data; members: Member[] } {
  const reported: typeof reports = (reports = []);
  try {
    const instance = new type() as Data;
    // A field's initializer may make an instance of another decorated class.
    const members = reported.filter(({ owner }) => owner === instance).map(({ member }) => member);
    for (let prototype: unknown = type.prototype; isObject(prototype); prototype = Object.getPrototypeOf(prototype)) {
      members.unshift(...(legacyMembers.get(prototype) ?? []));
    }
    return { instance, members };
  } finally {
    reports = undefined;
  }
}

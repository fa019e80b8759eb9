import { isDeepStrictEqual } from 'node:util';
import { addDefinition, decoratedClasses } from '../definition/definition.js';
import { toTrait } from '../definition/traits.js';
import { toList, type Class, type Data } from '../support/values.js';
import { inspectClass, type Member } from './members.js';

/** Turns a decorated class into a call of `define`. */
export function defineClass(type: Class, name: string, given: Data = {}): void {
  const base = definedBase(type);
  const inherited = base && inspectClass(base);
  const { instance, members: all } = inspectClass(type);
  const members = all.filter(member => !inherited?.members.includes(member));

  const options: Data = { ...(base && { parent: decoratedClasses.get(base) }), ...given };
  const sources: Data = {};
  for (const member of members)
    if (member.role.kind === 'value') sources[member.key] = member.role.source(member.declaredType);
  for (const member of members)
    addOption(options, member, member.key in sources ? sources[member.key] : instance[member.key], instance);

  const special = new Set(
    all
      .filter(({ role }) => role.kind === 'trait' || role.kind === 'hook')
      .concat(members.filter(({ role }) => role.kind === 'transient'))
      .map(({ key }) => key),
  );
  const isOwn = (key: string): boolean =>
    key in sources || (instance[key] !== undefined && !isSame(instance[key], inherited?.instance[key]));
  const keys = [...new Set([...Object.keys(instance), ...Object.keys(sources)])].filter(
    key => !special.has(key) && isOwn(key),
  );

  // Field initializers run for every object, as the function form of `define` does.
  const attributes = (fields: Data): Data =>
    Object.fromEntries(keys.map(key => [key, key in sources ? sources[key] : fields[key]]));
  const body = keys.every(key => key in sources) ? attributes({}) : () => attributes(new type() as Data);
  decoratedClasses.set(type, addDefinition(name, body, options));
}

function definedBase(type: Class): Class | undefined {
  const base = Object.getPrototypeOf(type) as Class;
  return !base.prototype ? undefined : decoratedClasses.has(base) ? base : definedBase(base);
}

function isSame(own: unknown, inherited: unknown): boolean {
  return typeof own === 'function' ? String(own) === String(inherited) : isDeepStrictEqual(own, inherited);
}

function addOption(options: Data, { key, role }: Member, value: unknown, instance: Data): void {
  const bound: unknown = typeof value === 'function' && role.kind !== 'transient' ? value.bind(instance) : value;
  if (role.kind === 'transient') options.transient = { ...(options.transient as Data), [key]: value };
  if (role.kind === 'trait')
    options.traits = {
      ...(options.traits as Data),
      [role.name ?? key]: toTrait(bound, role.options, `the trait "${key}"`),
    };
  if (role.kind === 'hook')
    options[role.hook] = [...toList(options[role.hook]), { run: bound, priority: role.priority }];
}

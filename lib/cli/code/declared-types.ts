import type * as TypeScript from 'typescript';
import { state } from '../../state.js';
import { lazily } from '../../support/values.js';
import { projectCompiler } from '../compiler.js';
import { entityType, findExport, type Export } from './exports.js';
import { quoted } from './syntax.js';

/** The values of a property whose TypeScript type is narrower than its column's. */
export interface Declared {
  /** The members of a union or an enum. Empty for a type whose values cannot be listed, such as a template literal. */
  readonly values: readonly (string | number)[];
  /** What must follow a literal: for an enum, ` as ` and the property's type. */
  readonly cast: string;
}

/** One program serves all entities, since the compiler takes a second to start. */
const entityProgram = lazily(() => {
  const compiler = projectCompiler();
  const files = state.catalog?.models.flatMap(model => findExport(model)?.file ?? []) ?? [];
  return compiler?.ts.createProgram(files, { ...compiler.options, types: [] });
});

/** Asks the project's compiler, if it has one, since a mapping does not record unions. `path` leads through embeddables. */
export function declaredType(entity: Export | undefined, path: readonly string[]): Declared | undefined {
  if (!entity?.file.endsWith('ts')) return undefined;
  const ts = projectCompiler()?.ts;
  const program = entityProgram();
  if (!ts || !program) return undefined;
  const checker = program.getTypeChecker();
  const typeAt = (type: TypeScript.Type | undefined, key: string): TypeScript.Type | undefined => {
    const property = type && checker.getPropertyOfType(checker.getApparentType(type), key);
    return property && checker.getNonNullableType(checker.getTypeOfSymbol(property));
  };
  const source = program.getSourceFile(entity.file);
  const module = source && checker.getSymbolAtLocation(source);
  const exported = module && checker.tryGetMemberInModuleExports(entity.isDefault ? 'default' : entity.name, module);
  const steps = [...(entity.isClass ? [] : ['meta']), 'prototype', ...path];
  const type = steps.reduce(typeAt, exported && checker.getTypeOfSymbol(exported));
  // `Opt` and `Hidden` intersect a type with a marker.
  const members = (type?.isUnion() ? type.types : type ? [type] : []).map(each =>
    each.isIntersection() ? (each.types.find(part => !(part.flags & ts.TypeFlags.Object)) ?? each) : each,
  );
  const { StringLiteral, NumberLiteral, TemplateLiteral, EnumLiteral } = ts.TypeFlags;
  if (members.length === 0 || !members.every(each => each.flags & (StringLiteral | NumberLiteral | TemplateLiteral)))
    return undefined;
  const indexed = (owner: string, key: string, i: number) =>
    `${i > 0 ? `NonNullable<${owner}>` : owner}[${quoted(key)}]`;
  const spelled = path.reduce(indexed, entityType(entity, entity.name));
  return {
    values: members.flatMap(each => (each.isStringLiteral() || each.isNumberLiteral() ? each.value : [])),
    cast: members.some(each => each.flags & EnumLiteral) ? ` as ${spelled}` : '',
  };
}

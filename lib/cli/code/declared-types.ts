import { dirname } from 'node:path';
import type * as TypeScript from 'typescript';
import { requireIfInstalled } from '../../support/modules.js';
import type { Export } from './exports.js';

/** The values of a property whose TypeScript type is narrower than its column's. */
export interface Declared {
  /** The members of a union or an enum. Empty for a type whose values cannot be listed, such as a template literal. */
  readonly values: readonly (string | number)[];
  readonly isEnum: boolean;
}

/** Looks up the property at `path`, which leads through embeddables. */
export type DeclaredTypes = (source: Export, path: readonly string[]) => Declared | undefined;

/** Asks the project's own compiler, since a mapping does not record unions. Without one, nothing is known. */
export function declaredTypesIn(files: readonly string[]): DeclaredTypes {
  const ts = requireIfInstalled<typeof TypeScript>('typescript');
  if (typeof ts?.createProgram !== 'function') return () => undefined;
  const configFile = ts.findConfigFile(process.cwd(), file => ts.sys.fileExists(file));
  const config: unknown = configFile && ts.readConfigFile(configFile, file => ts.sys.readFile(file)).config;
  const { options } = ts.parseJsonConfigFileContent(config ?? {}, ts.sys, dirname(configFile ?? '.'));
  const program = ts.createProgram(files, { ...options, types: [] });
  const checker = program.getTypeChecker();

  const typeAt = (type: TypeScript.Type | undefined, key: string): TypeScript.Type | undefined => {
    const property = type && checker.getPropertyOfType(checker.getApparentType(type), key);
    return property && checker.getNonNullableType(checker.getTypeOfSymbol(property));
  };
  return ({ file, name, isClass, isDefault }, path) => {
    const source = program.getSourceFile(file);
    const module = source && checker.getSymbolAtLocation(source);
    const exported = module && checker.tryGetMemberInModuleExports(isDefault ? 'default' : name, module);
    const steps = [...(isClass ? [] : ['meta']), 'prototype', ...path];
    const type = steps.reduce(typeAt, exported && checker.getTypeOfSymbol(exported));
    // `Opt` and `Hidden` intersect a type with a marker.
    const members = (type?.isUnion() ? type.types : type ? [type] : []).map(each =>
      each.isIntersection() ? (each.types.find(part => !(part.flags & ts.TypeFlags.Object)) ?? each) : each,
    );
    const { StringLiteral, NumberLiteral, TemplateLiteral, EnumLiteral } = ts.TypeFlags;
    if (members.length === 0 || !members.every(each => each.flags & (StringLiteral | NumberLiteral | TemplateLiteral)))
      return undefined;
    return {
      values: members.flatMap(each => (each.isStringLiteral() || each.isNumberLiteral() ? each.value : [])),
      isEnum: members.some(each => each.flags & EnumLiteral),
    };
  };
}

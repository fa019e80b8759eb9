/** Finds the imports of a migration, and its inputs that cannot be followed, such as the environment. */
import type * as Acorn from 'acorn';
import type { AnyNode, Pattern, Token } from 'acorn';
import { requirePackage } from '../../support/modules.js';
import { treeOf } from '../../support/signature.js';

export interface Dependencies {
  readonly imports: readonly string[];
  /** The first input that cannot be followed, worded to come after the migration's name. */
  readonly unknown?: string;
}

const OPTIONS = { ecmaVersion: 'latest', allowImportExportEverywhere: true, allowHashBang: true } as const;
const IMPURE_GLOBALS = /^(process|global|globalThis|Deno|Bun|fetch|eval|Function)$/;
const IMPURE_METHODS = /^(getEntityManager|loadFile|readFile(Sync)?|readdir(Sync)?)$/;
const SQL_READING_FILES =
  /\binfile\s+'|\b(pg_read_(binary_)?file|lo_import|load_file)\s*\(|\bcopy\s[^;']*\bfrom\s+(program\s+)?'/i;
const PURE_GLOBALS =
  /^(undefined|NaN|Infinity|arguments|Array|BigInt|Boolean|Buffer|Date|Error|JSON|Map|Math|Number|Object|Promise|RegExp|Set|String|console)$/;
/** What compilers and coverage tools add to a class. */
const COMPILER_HELPERS =
  /^(_+(name|publicField|async|awaiter|define_?property|async_?to_?generator)\d*|tslib_\d+|cov_\w+)$/i;

/** Reads tokens and not a syntax tree, so that it takes TypeScript too. */
export function dependenciesOf(source: string): Dependencies {
  const { tokenizer, tokTypes } = requirePackage<typeof Acorn>('acorn');
  let tokens: (Token & { value?: unknown })[];
  try {
    tokens = [...tokenizer(source, OPTIONS)];
  } catch {
    return { imports: [], unknown: 'has syntax that cannot be followed' };
  }
  const textAt = (at: number): string => (tokens[at] ? source.slice(tokens[at].start, tokens[at].end) : '');
  const stringAt = (at: number): string | undefined =>
    tokens[at]?.type === tokTypes.string ? String(tokens[at].value) : undefined;
  const imports: string[] = [];
  const addedGlobals = new Set(Object.keys(globalThis).filter(name => !PURE_GLOBALS.test(name)));
  let isTypeOnly = false;
  for (const [at, { type, value }] of tokens.entries()) {
    if (type === tokTypes.string || type === tokTypes.template) {
      if (SQL_READING_FILES.test(String(value))) return { imports, unknown: 'has SQL that reads a file' };
      continue;
    }
    const [word, next] = [textAt(at), textAt(at + 1)];
    const isMember = textAt(at - 1).endsWith('.') && textAt(at - 1) !== '...';
    if (IMPURE_METHODS.test(word) || (!isMember && (IMPURE_GLOBALS.test(word) || addedGlobals.has(word))))
      return { imports, unknown: `uses \`${word}\`` };
    if (word === 'this' && /^(config|driver)$/.test(textAt(at + 2)))
      return { imports, unknown: `uses \`this.${textAt(at + 2)}\`` };
    if (word === 'import' && next === '.') return { imports, unknown: 'uses `import.meta`' };
    if (word === 'require' || (word === 'import' && next === '(')) {
      const path = next === '(' && textAt(at + 3) === ')' ? stringAt(at + 2) : undefined;
      if (path === undefined) return { imports, unknown: 'imports by a computed name' };
      imports.push(path);
    } else if (word === 'import' || word === 'export')
      isTypeOnly = next === 'type' && !/^(from|,)$/.test(textAt(at + 2));
    const path = word === 'import' || word === 'from' ? stringAt(at + 1) : undefined;
    if (path !== undefined && !isTypeOnly) imports.push(path);
  }
  return { imports };
}

/** Describes the first variable that a loaded class takes from its file, whose value its source does not show. */
export function outerVariableOf(type: object): string | undefined {
  const root = treeOf(type);
  if (!root) return 'has syntax that cannot be followed';
  if (root.type !== 'ClassExpression') return 'is compiled to a function that does not show its methods';
  const name = freeNames(root.body, []).find(each => !PURE_GLOBALS.test(each) && !COMPILER_HELPERS.test(each));
  return name && `uses \`${name}\` from outside its class`;
}

function freeNames(node: AnyNode, outer: readonly string[]): string[] {
  if (node.type === 'Identifier') return outer.includes(node.name) ? [] : [node.name];
  const bound = [...outer, ...scopeOf(node)];
  const isComputed = 'computed' in node && node.computed;
  return Object.entries(node)
    .filter(([key]) => isComputed || !['key', 'property', 'label'].includes(key))
    .flatMap(([, value]: [string, unknown]) => value)
    .filter((child): child is AnyNode => typeof (child as Partial<AnyNode> | null)?.type === 'string')
    .flatMap(child => freeNames(child, bound));
}

/** The names that a node declares for the code within it. */
function scopeOf(node: AnyNode): string[] {
  if ('params' in node) return node.params.flatMap(namesIn);
  if (node.type === 'CatchClause') return namesIn(node.param);
  if (node.type === 'BlockStatement') return node.body.flatMap(declaredBy);
  if (node.type === 'ForStatement') return declaredBy(node.init);
  return node.type === 'ForOfStatement' || node.type === 'ForInStatement' ? declaredBy(node.left) : [];
}

function declaredBy(node: AnyNode | null | undefined): string[] {
  if (node?.type === 'VariableDeclaration') return node.declarations.flatMap(({ id }) => namesIn(id));
  return node?.type === 'FunctionDeclaration' ? namesIn(node.id) : [];
}

function namesIn(pattern: Pattern | null | undefined): string[] {
  if (pattern?.type === 'Identifier') return [pattern.name];
  if (pattern?.type === 'AssignmentPattern') return namesIn(pattern.left);
  if (pattern?.type === 'RestElement') return namesIn(pattern.argument);
  if (pattern?.type === 'ArrayPattern') return pattern.elements.flatMap(namesIn);
  if (pattern?.type !== 'ObjectPattern') return [];
  return pattern.properties.flatMap(each => namesIn(each.type === 'Property' ? each.value : each));
}

/** MySQL does not roll back variables and temporary tables, so they would reach the next test on the same connection. */
import { identifier, literal } from '../../../sql/quoting.js';
import type { Script } from '../../../sql/script.js';
import { isIdentifier, isSign, outline, type Token } from '../../../sql/tokens.js';
import type { PinnedConnection } from '../../rollback/pinned-connection.js';

const CHARACTER_SETS = ['character_set_client', 'character_set_results', 'collation_connection'];
let copies = 0;

/** Registers cleanups for the variables and temporary tables of a statement. Call it before the statement runs. */
export async function undoSessionStateLater(script: Script, connection: PinnedConnection): Promise<void> {
  if (!script.has('set', 'create') && !/:=|\binto\s+@/i.test(script.sql)) return;
  for (const { tokens } of script.parts) {
    const table = /^create (?:or replace )?temporary table (?:if not exists )?/.exec(outline(tokens.slice(0, 8)))?.[0];
    const name = table && tokens[table.split(' ').length - 1];
    if (name) connection.addCleanup(`drop temporary table if exists ${script.sql.slice(name.start, name.end)}`);

    for (const variable of [...userVariablesOf(tokens), ...(await systemVariablesOf(tokens, connection))]) {
      const copy = `@mikro_factory_${++copies}`;
      connection.queue(`set ${copy} = ${variable}`);
      connection.addCleanup(`set ${variable} = ${copy}`);
    }
  }
}

function userVariablesOf(tokens: readonly Token[]): string[] {
  return tokens
    .filter((token, i) => isIdentifier(token) && isSign(tokens[i - 1], '@') && !isSign(tokens[i - 2], '@'))
    .map(({ value }) => `@${identifier('mysql', value)}`);
}

async function systemVariablesOf(tokens: readonly Token[], connection: PinnedConnection): Promise<string[]> {
  if (tokens[0]?.value !== 'set' || tokens.some(({ value }) => value === 'global' || value === 'statement')) return [];
  const assigned = tokens
    .filter((token, i) => isIdentifier(token) && ['=', ':'].some(sign => isSign(tokens[i + 1], sign)))
    .map(({ value }) => value);
  const names = [...assigned, ...(tokens[1]?.value === 'names' ? CHARACTER_SETS : [])];
  if (names.length === 0) return [];
  const list = names.map(name => literal('mysql', name)).join(', ');
  const known = await connection.query(`show session variables where variable_name in (${list})`);
  return known.map(row => `@@session.${String(row.Variable_name)}`);
}

/**
 * Sends our savepoint statements in the same text as the application's statement, which saves a round trip. They go
 * last: a syntax error keeps the whole text from running, and a savepoint in front would be missing for the rollback.
 */
import { patch } from '../../../support/patch.js';
import { isObject } from '../../../support/values.js';
import type { Script } from '../../../sql/script.js';
import type { Append } from '../../rollback/dialect.js';
import { answer, type Config } from '../../rollback/wire/pg-client.js';

interface Client {
  query: (given: string | Config, ...rest: unknown[]) => Promise<unknown> | undefined;
}

export function takesMoreStatements(script: Script): boolean {
  const isPlain = script.has('select', 'insert', 'update', 'delete', 'with');
  return isPlain && script.keywords.length === 1 && script.parameters.length === 0;
}

/** Kysely and Knex expect one result, so this patches the `pg` client below them. Both call it synchronously. */
export const append: Append = async (client, ours, send) => {
  // The line break ends a `--` comment.
  const suffix = `\n; ${ours.join('; ')}`;
  let appended = false;
  const restore = patch(client as Client, 'query', query => (given, ...rest) => {
    const config = typeof given === 'string' ? { text: given } : given;
    // These options select the extended protocol, which takes only one statement.
    if (config.name || config.rows || config.queryMode) return query.call(client, given, ...rest);
    appended = true;
    const running = (query.call(client, { ...config, text: config.text + suffix }) as Promise<unknown[]>).then(
      results => (results.length === ours.length + 1 ? results[0] : results.slice(0, -ours.length)),
      (error: unknown) => {
        throw withoutSuffix(error, config.text, suffix);
      },
    );
    return answer(running, rest);
  });
  let sending;
  try {
    sending = send();
  } finally {
    restore();
  }
  return [await sending, appended];
};

/** The parser reads on into the suffix if a statement is incomplete. This restores the error of the statement alone. */
function withoutSuffix(error: unknown, text: string, suffix: string): unknown {
  if (!isObject(error) || !('position' in error) || !('message' in error)) return error;
  const message = String(error.message).replace(suffix, '');
  const end = [...text].length + 1;
  const atEnd = { message: message.replace('at or near ";"', 'at end of input'), position: String(end) };
  return Object.assign(error, Number(error.position) > end ? atEnd : { message });
}

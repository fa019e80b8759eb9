/** Says of each SQL client in the process whether its statements belong to a run, and to which. */
import type { Connection } from '@mikro-orm/core';
import type { Restore } from '../../../support/patch.js';
import type { Junction } from './wire.js';
import type { Query } from '../../../sql/query.js';

/** A Kysely or Knex instance. */
export interface SqlClient {
  /** What it shares with the clients that are derived from it. */
  readonly key: object;
  /** What it shares with all clients of its driver. */
  readonly kind: unknown;
  /** Goes to its own pool. */
  readonly query: Query;
}

export interface Member {
  readonly junction: Junction;
  /** Its ORM's connection, if that is known. */
  readonly connection?: Connection;
  /** It belongs to another ORM than the one that the junction was made for. */
  readonly isGuest: boolean;
  /** Who it logs in as, if that is not the junction's user. */
  readonly otherUser?: string;
  /** The connection to borrow from, if its own pool is closed or leads to another database. */
  lender(): Connection | undefined;
}

/** Decides whether an unknown client becomes a guest. */
export type Invitation = (client: SqlClient, connection: Connection | undefined) => Promise<Member | undefined>;

const connections = new WeakMap<object, Connection>();
const newestClients = new WeakMap<Connection, object>();
const junctions = new WeakMap<Connection, Junction>();
const invitations = new Set<Invitation>();
const answers = new WeakMap<
  object,
  { readonly round: number; member: Promise<Member | undefined> | Member | undefined }
>();
let round = 0;

/** A connection gets a new client each time that it connects. */
export function noteClient(key: object, connection: Connection): void {
  connections.set(key, connection);
  newestClients.set(connection, key);
}

export function attach(junction: Junction): Restore {
  for (const connection of junction.connections) junctions.set(connection, junction);
  return () => junction.connections.forEach(connection => junctions.delete(connection));
}

export function isAttached(connection: Connection): boolean {
  return junctions.has(connection);
}

export function invite(invitation: Invitation): Restore {
  round++;
  invitations.add(invitation);
  return () => void invitations.delete(invitation);
}

/** An unknown client is asked once in each run. A guest stays one after its run, so that it still commits nothing. */
export function memberOf(key: object, describe: () => SqlClient): Promise<Member | undefined> | Member | undefined {
  const connection = connections.get(key);
  const junction = connection && junctions.get(connection);
  if (junction)
    return {
      junction,
      connection,
      isGuest: false,
      lender: () => (newestClients.get(connection) === key ? undefined : connection),
    };

  const known = answers.get(key);
  if (invitations.size === 0 || known?.round === round) return known?.member;
  const answer: NonNullable<typeof known> = { round, member: ask(describe(), connection) };
  answers.set(key, answer);
  (answer.member as Promise<Member | undefined>).then(
    member => (answer.member = member),
    // The caller gets the error, and the next one asks again.
    () => answers.delete(key),
  );
  return answer.member;
}

/** The junction of a client that has been met. */
export function junctionOf(key: object): Junction | undefined {
  const connection = connections.get(key);
  const guest = answers.get(key)?.member;
  return (connection && junctions.get(connection)) ?? (guest instanceof Promise ? undefined : guest?.junction);
}

async function ask(client: SqlClient, connection: Connection | undefined): Promise<Member | undefined> {
  for (const invitation of invitations) {
    const member = await invitation(client, connection);
    if (member) return member;
  }
  return undefined;
}

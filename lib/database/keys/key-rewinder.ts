import { isDeepStrictEqual } from 'node:util';
import { errors } from '../../errors.js';
import { query } from '../../orm/base/connections.js';
import type { EntityManager } from '../../orm/base/core.js';
import type { Query } from '../../sql/query.js';
import { tablesWithRows } from '../catalog/rows.js';
import { listTables } from '../catalog/tables.js';
import { dialectOf } from '../dialects/index.js';
import type { Isolator } from '../isolator.js';
import type { KeysDialect, Positions } from './dialect.js';

/** The counters as they were when a level had made its shared rows. */
interface Held {
  readonly depth: number;
  readonly positions: Positions;
  readonly writes: number;
}

/** Rewinds the generated keys of one database, so that they go on from the rows around a test. */
export class KeyRewinder {
  private held: Held[] = [];
  /** Stored rows may hold the values of any sequence, so the run takes sequences as it finds them. */
  private asFound = false;

  constructor(
    private readonly em: EntityManager,
    private readonly dialect: KeysDialect,
    private readonly isolator: Isolator,
  ) {}

  /** `seeded` says that the database has rows, even if this role cannot see them. */
  async start(seeded: boolean): Promise<void> {
    this.asFound = this.dialect.hasSequences && (seeded || (await this.hasRows()));
    await this.rewindTo(this.asFound ? undefined : {});
    await this.hold(0);
  }

  /** Leaves the sequences as the next run must find them. It does not reopen an ORM that the application has closed. */
  async finish(): Promise<void> {
    if (this.asFound && (await this.em.getConnection('write').isConnected())) await this.rewind(0);
  }

  /** Notes the counters, which the levels inside `depth` start from. */
  async hold(depth: number): Promise<void> {
    const positions = await this.read();
    this.held = [...this.held.filter(each => each.depth < depth), { depth, positions, writes: this.writes }];
  }

  /** Forgets the levels inside `depth`. */
  leave(depth: number): void {
    this.held = this.held.filter(each => each.depth <= depth);
  }

  /** Whether keys have moved, and can be rewound only if the shared rows are rolled back and made again. */
  async needsReload(): Promise<boolean> {
    if (!this.isBlocked) return false;
    if (this.hookHasWritten)
      throw errors.cannotIsolate(
        '`repeatable` cannot rewind the keys: a hook wrote rows outside a test, and on MySQL and MariaDB rewinding would commit them.',
        undefined,
        "Make those rows in `sharedData`, a global story or `beforeEach`, or use `isolation: 'delete'`.",
      );
    return !isDeepStrictEqual(await this.read(), this.held.at(-1)?.positions);
  }

  /** Call it when a level inside `depth` has begun. */
  async rewind(depth: number): Promise<void> {
    if (this.isBlocked) return;
    if (this.hookHasWritten) await this.hold(depth);
    await this.rewindTo(this.held.at(-1)?.positions);
  }

  private get writes(): number {
    return this.isolator.uncommittedWrites ?? 0;
  }

  private get isBlocked(): boolean {
    return this.dialect.commits && this.writes > 0;
  }

  private get hookHasWritten(): boolean {
    return this.writes > (this.held.at(-1)?.writes ?? 0);
  }

  private hasRows(): Promise<boolean> {
    const list = async (run: Query) =>
      tablesWithRows(run, await listTables({ query: run, dialect: dialectOf(this.em) }));
    return this.send(list, false).then(tables => tables.length > 0);
  }

  private read(): Promise<Positions> {
    return this.send(run => this.dialect.read(run), false);
  }

  private rewindTo(positions: Positions | undefined): Promise<void> {
    return this.send(run => this.dialect.rewind(run, positions), this.dialect.commits);
  }

  private send<T>(work: (run: Query) => Promise<T>, commits: boolean): Promise<T> {
    return this.isolator.sendDirectly?.(work, commits) ?? work(sql => query(this.em, sql));
  }
}

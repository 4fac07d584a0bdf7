import type { Claim } from '../../api/claim.ts';
import { isStandbyError } from '../../database/fence.ts';
import { GUARD_MESSAGE } from '../../database/wash.ts';
import { SqlError } from '../errors.ts';
import type { LiveDatabase } from '../node/view.ts';
import type { TableUse } from '../sql/statement.ts';
import { hasMoved, isEncryptedOtherwise, isReadOtherwise } from './changes.ts';
import type { Gates, Occupant } from './gates.ts';
import { OvertakenError } from './reply-check.ts';

/** How long a statement waits behind a fence. It outlasts the change of a leader. */
const PATIENCE_MS = 60_000;
const [MIN_PAUSE_MS, MAX_PAUSE_MS] = [20, 500];

const TRY_AGAIN = { H: 'The transaction will succeed if it is tried again.' };

/** What gates need of a client's session. */
export interface Visitor {
  /** As it is served now. */
  database(): LiveDatabase;
  /** Aborts when the statement is cancelled. */
  signal(): AbortSignal;
  /** Gives back the connections that no transaction needs. */
  rest(): void;
  /** Rolls back what the transaction has open, which is no work, so that it begins anew under the present view. */
  restart(): Promise<void>;
  /** Whether the transaction reads by a snapshot that it has taken already. */
  keepsSnapshot(): Promise<boolean>;
}

/** A database that only describes a write takes its locks all the same. */
export type Purpose = 'run' | 'describe';

type Obstacle = { holdLeft: number } | { standby: string };

function conflict(table: string): SqlError {
  return new SqlError(
    '40001',
    `could not serialize access: a job has switched the table "${table}" meanwhile`,
    TRY_AGAIN,
  );
}

/** Whether a write or a reply was refused because the view that it was planned under may be out of date. */
export function isFenced(error: unknown): error is SqlError {
  if (error instanceof OvertakenError) return true;
  return error instanceof SqlError && (isStandbyError(error.message) || error.message.startsWith(GUARD_MESSAGE));
}

function hasGate({ claims }: LiveDatabase): boolean {
  if (claims.size > 0) for (const { gate } of claims.values()) if (gate) return true;
  return false;
}

/** A write to any table may cascade to one that is being held. */
function meetsGate({ claims }: LiveDatabase, tables: readonly TableUse[]): boolean {
  if (claims.size === 0) return false;
  if (tables.some(({ name }) => claims.get(name)?.gate)) return true;
  return tables.some(({ access }) => access !== 'read') && [...claims.values()].some(({ gate }) => gate === 'Hold');
}

/** Takes one client's statements through the gates, and knows what its open statement or transaction has used. */
export class Visit implements Occupant {
  readonly #gates: Gates;
  readonly #visitor: Visitor;
  /** By table, with the view under which it was first used. */
  readonly #uses = new Map<string, { database: LiveDatabase; writes: boolean }>();
  #databaseName: string | undefined;
  /** How things stood when the transaction began. */
  #start: { database: LiveDatabase; wasCurrent: boolean } | undefined;
  #statements = 0;

  constructor(gates: Gates, visitor: Visitor) {
    this.#gates = gates;
    this.#visitor = visitor;
  }

  /** A transaction begins. */
  begin(database: LiveDatabase | undefined): void {
    this.#start = database && { database, wasCurrent: this.#gates.isCurrent() };
  }

  /** The statement or transaction is over. */
  end(): void {
    this.#start = undefined;
    this.#statements = 0;
    if (this.#databaseName === undefined) return;
    this.#uses.clear();
    this.#gates.leave(this, this.#databaseName);
    this.#databaseName = undefined;
  }

  lags(now: LiveDatabase): boolean {
    if (now.name !== this.#databaseName) return false;
    return [...this.#uses].some(
      ([table, { database, writes }]) =>
        (writes && now.claims.get(table)?.gate) ||
        hasMoved(database, now, table) ||
        isEncryptedOtherwise(database, now, table),
    );
  }

  /** The view under which a statement is to be planned, once it may go on. No promise on the hot path. */
  enter(tables: readonly TableUse[], purpose: Purpose): LiveDatabase | Promise<LiveDatabase> {
    const database = this.#visitor.database();
    const isPlain =
      !meetsGate(database, tables) && (this.#start?.database ?? database) === database && this.#gates.isCurrent();
    return isPlain ? this.#admit(database, tables, purpose) : this.#queue(tables, purpose);
  }

  /**
   * For a statement that met a fence under this view. Returns once it may be entered and run again, which takes that
   * the client has seen nothing of it or of its transaction. Otherwise it throws what the client is to get.
   */
  async outwait(error: SqlError, database: LiveDatabase, since: number, mayRepeat: boolean): Promise<void> {
    const isStale = database !== this.#visitor.database();
    const isExplained = isStale || error instanceof OvertakenError || hasGate(database) || !this.#gates.isCurrent();
    // With no switch in sight, a function or a hint has reached for a table that is not live.
    if (!isExplained) throw error;
    if (!mayRepeat || this.#statements > 1) throw new SqlError('40001', error.message, TRY_AGAIN);
    await this.#restart();
    if (database === this.#visitor.database()) await this.#pause(since, error.message);
  }

  #admit(database: LiveDatabase, tables: readonly TableUse[], purpose: Purpose): LiveDatabase {
    if (purpose === 'run') this.#statements++;
    if (this.#databaseName === undefined) this.#gates.arrive(this);
    this.#databaseName = database.name;
    for (const { name, access } of tables) {
      const use = this.#uses.get(name);
      if (use) use.writes ||= access !== 'read';
      else this.#uses.set(name, { database, writes: access !== 'read' });
    }
    return database;
  }

  async #queue(tables: readonly TableUse[], purpose: Purpose): Promise<LiveDatabase> {
    for (let since = performance.now(); ; ) {
      const database = this.#visitor.database();
      if (this.#start && this.#start.database !== database && this.#statements === 0) await this.#restart();
      const obstacle = await this.#obstacle(database, tables, purpose);
      const chosen = obstacle ? database : await this.#viewFor(database, tables);
      if (database !== this.#visitor.database()) continue;
      if (!obstacle) return this.#admit(chosen, tables, purpose);
      if ('standby' in obstacle) await this.#pause(since, `the table "${obstacle.standby}" is being switched`);
      else since = await this.#wait(obstacle.holdLeft).then(() => performance.now());
    }
  }

  async #restart(): Promise<void> {
    const inTransaction = this.#start !== undefined;
    await this.#visitor.restart();
    this.end();
    if (inTransaction) this.begin(this.#visitor.database());
  }

  #wait(milliseconds: number): Promise<void> {
    this.#visitor.rest();
    return this.#gates.nextTopology(milliseconds, this.#visitor.signal());
  }

  /** A fence may also go without a new Topology, so the wait is short. */
  #pause(since: number, cause: string): Promise<void> {
    const waited = performance.now() - since;
    if (waited < PATIENCE_MS) return this.#wait(Math.min(MAX_PAUSE_MS, MIN_PAUSE_MS + waited / 4));
    throw new SqlError('55000', `${cause}, and this compute node has not heard of the outcome`, {
      H: 'Check that the operator runs, and that this node reaches the API server.',
    });
  }

  /** Throws for a write that a gate refuses. */
  async #obstacle(
    database: LiveDatabase,
    tables: readonly TableUse[],
    purpose: Purpose,
  ): Promise<Obstacle | undefined> {
    const written = tables.filter(({ access }) => access !== 'read').map(({ name }) => name);
    for (const claim of new Set(written.length > 0 ? database.claims.values() : [])) {
      if (await this.#isHeld(database, claim, written, purpose)) return { holdLeft: this.#gates.holdLeft(claim) };
    }
    const isCurrent = this.#gates.isCurrent();
    for (const table of new Set(tables.map(({ name }) => name))) {
      if (await this.#isOutdated(database, table, isCurrent)) return { standby: table };
    }
    return undefined;
  }

  async #isOutdated(database: LiveDatabase, table: string, isCurrent: boolean): Promise<boolean> {
    const { inquiries } = this.#gates;
    if (isCurrent) return database.claims.get(table)?.gate !== undefined && inquiries.isOnStandby(database, table);
    return (await inquiries.wasSwitched(database, table)) || inquiries.isReencrypted(database, table);
  }

  async #isHeld(database: LiveDatabase, claim: Claim, written: readonly string[], purpose: Purpose): Promise<boolean> {
    const isInside = (table: string): boolean => this.#uses.get(table)?.writes === true;
    if (!claim.gate || claim.tables.some(isInside)) return false;
    const table = written.find((name) => claim.tables.includes(name));
    if (claim.gate === 'ReadOnly' && table !== undefined && purpose === 'run') throw readOnly(table, claim);
    if (this.#gates.holdLeft(claim) === 0) return false;
    if (table !== undefined) return true;
    const upstream = await this.#gates.inquiries.upstreamOf(database, claim);
    return written.some((name) => upstream.has(name) && !isInside(name));
  }

  /** An old snapshot would show new tables and columns half filled, so it stays with the old ones, or fails. */
  async #viewFor(now: LiveDatabase, tables: readonly TableUse[]): Promise<LiveDatabase> {
    if (!this.#start) return now;
    const { database: then, wasCurrent } = this.#start;
    for (const { name } of tables) {
      const use = this.#uses.get(name);
      // Its locks are on rows that are no longer the live ones.
      if (use?.writes && hasMoved(use.database, now, name)) throw conflict(name);
    }
    const isSwitched = tables.some(({ name }) => hasMoved(then, now, name) || isReadOtherwise(then, now, name));
    if (!isSwitched || !(await this.#visitor.keepsSnapshot())) return now;
    const doomed = tables.find(({ name, access }) => {
      const used = this.#uses.get(name)?.database;
      // Begun in doubt, it may be younger than the switch, and the old tables then lack what it must see.
      const predatesMove = used !== undefined || (wasCurrent && !then.claims.get(name)?.gate);
      if (hasMoved(then, now, name) && (access !== 'read' || !predatesMove)) return true;
      // Only a table that it has used keeps the job from going further.
      return isEncryptedOtherwise(then, now, name) && (!used || isEncryptedOtherwise(then, used, name));
    });
    if (doomed) throw conflict(doomed.name);
    return then;
  }
}

function readOnly(table: string, { job }: Claim): SqlError {
  const [cause, remedy] = job.startsWith('MigrationJob/')
    ? ['is filling it', 'Write to its source until that job is committed.']
    : [
        'has stopped writing to it',
        'Writes go on after RESTORE RESHARDING SOURCE WRITING, or once that job is committed or rolled back.',
      ];
  return new SqlError('25006', `the table "${table}" is read-only: ${job} ${cause}`, { H: remedy });
}

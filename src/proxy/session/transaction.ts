import type { Rows } from '../../database/links.ts';
import { runAndLimitLockWaits } from '../../database/transactions/branch-sql.ts';
import { type Backend, DISCARD, type Step } from '../backend/backend.ts';
import type { LiveDatabase, Unit } from '../node/view.ts';
import type { Branch, Coordinator } from '../transactions/coordinator.ts';
import type { Values } from './settings.ts';

const MODES = ['transaction_isolation', 'transaction_read_only', 'transaction_deferrable'];

/** The planner needs the first two inside a transaction too, AND CHAIN the others, and no server reports them. */
export const WATCHED = ['search_path', 'role', ...MODES];

class BackendBranch implements Branch {
  readonly unit: Unit;
  readonly #backend: Backend;

  constructor(unit: Unit, backend: Backend) {
    this.unit = unit;
    this.#backend = backend;
  }

  get isIntact(): boolean {
    return !this.#backend.isDead && this.#backend.status === 'T';
  }

  get hasEnded(): boolean {
    return this.#backend.status === 'I';
  }

  run(statements: readonly string[]): Promise<Rows> {
    return this.#backend.script(statements);
  }

  shield(): Promise<void> {
    this.#backend.cancellable = false;
    return this.#backend.settle();
  }

  destroy(): void {
    this.#backend.destroy();
  }
}

/** A client's transaction. A connection joins when it is first needed, and the coordinator ends them all. */
export class Transaction {
  /** False for one that the proxy began around a statement, a pipeline or a query of several statements. */
  explicit: boolean;
  failed = false;
  changedSchema = false;
  /** Known before its second connection joins, for a statement that asks several at once. */
  spansUnits = false;
  /** What a connection runs before it begins, such as MySQL's SET TRANSACTION. */
  preamble: readonly string[] = [];
  /** The savepoints and settings so far: what a connection runs when it joins. */
  readonly history: Step[] = [];
  readonly writers = new Set<Backend>();
  /** By data source, where one read unit serves the whole transaction. */
  readonly readUnits = new Map<string, Unit>();
  /** The settings that may outlast it. */
  readonly touchedSettings = new Set<string>();
  settings: Values | undefined;
  /** The node that runs all of it; null for this one. Unset until the first statement has decided. */
  peer: Unit | null | undefined;
  /** As it was at the start. The transaction's snapshot may go on showing the catalog of that time. */
  database: LiveDatabase | undefined;
  coordinator: Coordinator;
  readonly #opening: string;
  readonly #branches = new Map<Backend, Branch>();
  /** The members whose waits for locks are limited. */
  readonly #limited = new Set<Backend>();

  constructor(opening: string, explicit: boolean, database: LiveDatabase | undefined, coordinator: Coordinator) {
    this.database = database;
    this.coordinator = coordinator;
    this.#opening = opening;
    this.explicit = explicit;
  }

  get members(): Backend[] {
    return [...this.#branches.keys()];
  }

  /** What AND CHAIN begins the next one with. */
  get chainedOpening(): string {
    const [isolation, readOnly, deferrable] = MODES.map((name) => this.settings?.get(name));
    if (isolation === undefined) return this.#opening;
    const access = readOnly === 'on' ? 'ONLY' : 'WRITE';
    return `BEGIN ISOLATION LEVEL ${isolation}, READ ${access}, ${deferrable === 'on' ? '' : 'NOT '}DEFERRABLE`;
  }

  has(backend: Backend): boolean {
    return this.#branches.has(backend);
  }

  /** Whether a statement may be sent there without more ado. */
  isReady(backend: Backend): boolean {
    return this.#branches.has(backend) && (!this.spansUnits || this.#limited.has(backend));
  }

  /** ROLLBACK TO may have taken the limits away. */
  recover(): void {
    this.failed = false;
    this.#limited.clear();
  }

  async makeReady(backend: Backend, unit: Unit): Promise<void> {
    const member = this.#branches.get(backend);
    if (!member) return this.#admit(backend, new BackendBranch(unit, backend));
    if (this.isReady(backend)) return;
    await runAndLimitLockWaits(backend.engine, member, []);
    this.#limited.add(backend);
  }

  async #admit(backend: Backend, branch: Branch): Promise<void> {
    this.#branches.set(backend, branch);
    this.spansUnits ||= this.#branches.size > 1;
    const isLimited = this.spansUnits;
    const limit = (first: string[]): Promise<void> => runAndLimitLockWaits(backend.engine, branch, first);
    try {
      const opening = [...this.preamble, ...(await this.coordinator.opening(branch, this.#opening))];
      await (isLimited && this.history.length === 0 ? limit(opening) : branch.run(opening));
      for (const step of this.history) await backend.execute(step, DISCARD);
      if (isLimited && this.history.length > 0) await limit([]);
      if (isLimited) this.#limited.add(backend);
    } catch (error) {
      // It lacks savepoints that the others have, and holds no work yet.
      this.#branches.delete(backend);
      backend.destroy();
      throw error;
    }
  }

  rollBack(): Promise<void> {
    return this.coordinator.rollBack([...this.#branches.values()]);
  }

  /** Undoes all but its settings and savepoints. Connections join anew. */
  async restart(database: LiveDatabase | undefined, coordinator: Coordinator): Promise<void> {
    await this.rollBack();
    for (const each of [this.#branches, this.writers, this.#limited, this.readUnits]) each.clear();
    this.spansUnits = false;
    this.database = database;
    this.coordinator = coordinator;
  }

  async commit(): Promise<void> {
    const writers = [...this.writers].flatMap((backend) => this.#branches.get(backend) ?? []);
    const readers = [...this.#branches.values()].filter((branch) => !writers.includes(branch));
    try {
      await this.coordinator.commit(writers, readers);
    } finally {
      for (const member of this.#branches.keys()) member.cancellable = true;
    }
  }
}

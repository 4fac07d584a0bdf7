import { setTimeout as sleep } from 'node:timers/promises';
import { messageOf } from '../../api/errors.ts';
import { engineOf } from '../../api/storage-unit.ts';
import { BRANCH_SQL } from '../../database/transactions/branch-sql.ts';
import { transactionEngine, type UndoLog } from '../../database/transactions/engine.ts';
import { holderOf, rowLocksOf } from '../../database/transactions/records.ts';
import { SqlError, unsupported } from '../errors.ts';
import type { LiveDatabase } from '../node/view.ts';
import type { RoutedStatement } from '../sql/statement.ts';
import { Atomic, type Means } from './atomic.ts';
import type { Branch, StatementScope } from './coordinator.ts';
import { nameOf, onEach, requireIntact } from './local.ts';
import type { UndoTriggers } from './undo-triggers.ts';

/** Short, as a compensation may be waiting for the very rows that this transaction has locked. */
const HOLDER_PATIENCE_MS = 1000;

const undoOf = ({ unit }: Branch): UndoLog => transactionEngine(unit.endpoint).undo;

/** Each branch commits by itself, together with the records by which it can be undone until the decision. */
export class Base extends Atomic {
  protected readonly type = 'BASE';
  readonly #triggers: UndoTriggers;
  /** The branches whose changes are being recorded. */
  readonly #recording = new Map<Branch, string>();

  constructor(means: Means, database: LiveDatabase, triggers: UndoTriggers) {
    super(means, database);
    this.#triggers = triggers;
  }

  override async opening(branch: Branch, begin: string): Promise<readonly string[]> {
    if (!this.takesPart(branch)) return [begin];
    this.decider ??= branch;
    const [id] = await Promise.all([this.idOf(branch), this.means.marks.of(branch.unit)]);
    this.#recording.set(branch, id);
    return [begin, ...undoOf(branch).start(id)];
  }

  beforeStatement(statement: RoutedStatement, scope: StatementScope): Promise<void> {
    return this.#triggers.cover(statement, scope);
  }

  override async commit(seenWriting: readonly Branch[], seenReading: readonly Branch[]): Promise<void> {
    const all = [...seenWriting, ...seenReading];
    let writers: Branch[];
    try {
      requireIntact(all);
      const changes = await onEach(seenWriting, (branch) => this.#seal(branch));
      writers = seenWriting.filter((_, at) => changes[at]?.length);
      // The branch whose commit is the decision has no use for its records.
      const last = writers.length === 1 ? writers[0] : writers.find((branch) => branch === this.decider);
      if (last) await last.run(undoOf(last).forget(await this.idOf(last), changes[seenWriting.indexOf(last)]));
    } catch (error) {
      await this.rollBack(all);
      throw error;
    }
    if (writers.length < 2) return this.commitPlainly(writers[0] ?? seenWriting[0], all);
    return this.commitTogether(writers, all);
  }

  protected override async commitAlone(branch: Branch): Promise<void> {
    await super.commitAlone(branch);
    await this.#stopRecording(branch);
  }

  protected override async rollBackAlone(branch: Branch): Promise<void> {
    await super.rollBackAlone(branch);
    await this.#stopRecording(branch);
  }

  protected promise(branch: Branch): Promise<void> {
    return this.commitAlone(branch);
  }

  protected async follow(branch: Branch, id: string, commits: boolean): Promise<boolean> {
    if (commits) await branch.run(undoOf(branch).forget(id));
    return commits;
  }

  async #stopRecording(branch: Branch): Promise<void> {
    const { stop } = undoOf(branch);
    if (this.#recording.delete(branch) && stop.length > 0) await branch.run(stop).catch(() => branch.destroy());
  }

  /** Gives the numbers of the branch's changes. Throws if it has built on a change that may yet be undone. */
  async #seal(branch: Branch): Promise<string[]> {
    const id = this.#recording.get(branch);
    if (!id) return [];
    const { endpoint } = branch.unit;
    const { limitLockWaits } = BRANCH_SQL[engineOf(endpoint.connection)];
    if ((await branch.run([...limitLockWaits, ...undoOf(branch).seal(id)])).some(([value]) => value === '1')) {
      throw unsupported(
        'the transaction was rolled back: it reset the setting by which BASE records changes',
        'Leave out RESET ALL.',
      );
    }
    const changes: string[] = [];
    for await (const page of rowLocksOf(branch, endpoint, id)) {
      changes.push(...page.map(([change]) => change));
      await this.#outwaitHolders(
        branch,
        page.map(([, lock]) => lock),
      );
    }
    return changes;
  }

  async #outwaitHolders(branch: Branch, locks: readonly string[]): Promise<void> {
    const { endpoint } = branch.unit;
    for (let waited = 0; ; ) {
      const holder = await this.means.links
        .use(endpoint, (link) => holderOf(link, endpoint, locks))
        .catch((error: unknown) => {
          throw new SqlError('40000', `the transaction was rolled back: ${messageOf(error)}`);
        });
      if (!holder) return;
      if (waited >= HOLDER_PATIENCE_MS) {
        const message = `could not serialize access: a row on ${nameOf(branch)} belongs to the unresolved transaction ${holder}`;
        throw new SqlError('40001', message, { H: 'Try again. If it persists, see SHOW UNRESOLVED TRANSACTIONS.' });
      }
      waited += await sleep(1 + waited / 2, 1 + waited / 2);
    }
  }
}

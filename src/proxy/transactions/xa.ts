import { engineOf } from '../../api/storage-unit.ts';
import { BRANCH_SQL } from '../../database/transactions/branch-sql.ts';
import { transactionEngine, type Xa as XaSql } from '../../database/transactions/engine.ts';
import { xaObstacles } from '../../database/transactions/records.ts';
import { SqlError } from '../errors.ts';
import type { RoutedStatement } from '../sql/statement.ts';
import { Atomic } from './atomic.ts';
import type { Branch } from './coordinator.ts';
import { isUnanswered, onEach, requireIntact } from './local.ts';

const sqlOf = ({ unit }: Branch): XaSql => transactionEngine(unit.endpoint).xa;

/** Two-phase commit, in which the decider itself is never prepared. */
export class Xa extends Atomic {
  protected readonly type = 'XA';
  /** The branches that began as XA branches, where the engine wants that. */
  readonly #bracketed = new Map<Branch, string>();
  #isReadOnly = false;
  /** A function may write in what looks like a read, and LOCK TABLE looks like a write. */
  #mayMislead = false;
  /** What its reads have called. */
  readonly #functions = new Set<string>();

  override opening(branch: Branch, begin: string): readonly string[] | Promise<readonly string[]> {
    const { bracket } = sqlOf(branch);
    if (!bracket || !this.takesPart(branch)) return [begin];
    this.#isReadOnly = /\bread\s+only\b/i.test(begin);
    this.decider ??= branch;
    if (this.#isReadOnly || this.decider === branch) return [begin];
    return this.idOf(branch).then((id) => {
      this.#bracketed.set(branch, id);
      return bracket.start(id);
    });
  }

  beforeStatement({ readOnly, footprint }: RoutedStatement): undefined {
    const writes = footprint.tables.some(({ access }) => access === 'write');
    this.#mayMislead ||= !writes && (!readOnly || footprint.functions.length > 0);
    if (readOnly) for (const name of footprint.functions) this.#functions.add(name);
  }

  override async commit(seenWriting: readonly Branch[], seenReading: readonly Branch[]): Promise<void> {
    const all = [...seenWriting, ...seenReading];
    if (all.length < 2 || this.#isReadOnly) return super.commit(seenWriting, seenReading);
    const writers = await this.#writersAmong(all, seenWriting).catch(async (error: unknown) => {
      await this.rollBack(all);
      throw error;
    });
    if (writers.length < 2) return this.commitPlainly(writers[0] ?? seenWriting[0], all);
    // NOTIFY and temporary tables, which cannot be prepared, are on the first source.
    const [first] = this.database.sources.values();
    this.decider ??= writers.find(({ unit }) => unit === first?.write) ?? writers[0];
    return this.commitTogether(writers, all);
  }

  protected override commitAlone(branch: Branch): Promise<unknown> {
    const id = this.#bracketed.get(branch);
    return id ? branch.run(sqlOf(branch).bracket?.commit(id) ?? []) : super.commitAlone(branch);
  }

  protected override rollBackAlone(branch: Branch): Promise<unknown> {
    const [id, sql] = [this.#bracketed.get(branch), sqlOf(branch)];
    // A branch that the server has ended, as after a deadlock, takes only the last step.
    return id
      ? branch.run(sql.bracket?.rollBack(id) ?? []).catch(() => branch.run(sql.finish(id, false)))
      : super.rollBackAlone(branch);
  }

  protected async promise(branch: Branch, id: string): Promise<void> {
    const { endpoint } = branch.unit;
    try {
      await branch.run([...BRANCH_SQL[engineOf(endpoint.connection)].limitLockWaits, ...sqlOf(branch).prepare(id)]);
    } catch (error) {
      const isRefusal = !isUnanswered(error) && (error as SqlError).sqlState === '55000';
      const [obstacle] = isRefusal ? await xaObstacles(this.means.links, [endpoint]) : [];
      throw obstacle ? new SqlError('55000', obstacle) : error;
    }
  }

  protected async follow(branch: Branch, id: string, commits: boolean): Promise<boolean> {
    await branch.run(sqlOf(branch).finish(id, commits));
    return true;
  }

  async #writersAmong(all: readonly Branch[], seenWriting: readonly Branch[]): Promise<Branch[]> {
    requireIntact(all);
    const parts = all.filter((branch) => this.takesPart(branch));
    const [first] = parts;
    const hasWritten = first && sqlOf(first).hasWritten;
    if (this.#mayMislead && hasWritten) {
      const answers = await onEach(parts, (branch) => branch.run([hasWritten]));
      return parts.filter((_, at) => answers[at]?.length);
    }
    const writers = parts.filter((branch) => seenWriting.includes(branch));
    return writers.length < parts.length && (await this.#mayHaveWrittenUnseen()) ? parts : writers;
  }

  /** For a server that does not tell whether a branch has written. */
  async #mayHaveWrittenUnseen(): Promise<boolean> {
    const { decider } = this;
    const check = decider && sqlOf(decider).requireWritable;
    if (!check || !(await this.means.writingFunctions.among(this.database, [...this.#functions]))) return false;
    try {
      await decider.run([check]);
      return true;
    } catch (error) {
      // A read-only server says 1290.
      if (error instanceof SqlError && (error.sqlState === '25006' || error.number === 1290)) return false;
      throw error;
    }
  }
}

import { messageOf } from '../../api/errors.ts';
import { engineOf } from '../../api/storage-unit.ts';
import { BRANCH_SQL } from '../../database/transactions/branch-sql.ts';
import { SqlError } from '../errors.ts';
import type { Branch, Coordinator } from './coordinator.ts';

const COMMIT = ['COMMIT'];
const ROLLBACK = ['ROLLBACK'];

export const nameOf = ({ unit }: Branch): string => unit.endpoint.unit;

/** Whether a request may have been carried out although it failed. */
export const isUnanswered = (error: unknown): boolean => !(error instanceof SqlError) || /^08/.test(error.sqlState);

/** Like Promise.all, but no branch is still busy when it fails. */
export async function onEach<T>(branches: readonly Branch[], work: (branch: Branch) => Promise<T>): Promise<T[]> {
  const running = branches.map(work);
  await Promise.allSettled(running);
  return Promise.all(running);
}

export function requireIntact(branches: readonly Branch[]): void {
  const broken = branches.find((branch) => !branch.isIntact);
  if (broken)
    throw new SqlError('40000', `the transaction was rolled back: storage unit ${nameOf(broken)} lost its part`);
}

function partialCommit(done: readonly Branch[], failures: readonly { branch: Branch; cause: unknown }[]): SqlError {
  const failed = failures.map(({ branch, cause }) => `${nameOf(branch)} (${messageOf(cause)})`).join(', ');
  const message = `the transaction is committed on ${done.map(nameOf).join(', ')}, but not known to be on ${failed}`;
  return new SqlError('08007', message, { H: 'A LOCAL transaction commits unit by unit. Mend the rows by hand.' });
}

function unknownStart(first: Branch, others: readonly Branch[], cause: unknown): SqlError {
  const rest = others.map(nameOf).join(', ');
  const message = `the transaction is rolled back on ${rest}, but may be committed on ${nameOf(first)} (${messageOf(cause)})`;
  return new SqlError('08007', message, { H: 'A LOCAL transaction commits unit by unit. Check the rows by hand.' });
}

/** Each branch commits by itself. One writer goes first, so that its failure still undoes everything. */
export class Local implements Coordinator {
  opening(_: Branch, begin: string): readonly string[] | Promise<readonly string[]> {
    return [begin];
  }

  async commit(writers: readonly Branch[], readers: readonly Branch[]): Promise<void> {
    const [first, ...others] = [...writers, ...readers];
    if (!first) return;
    await this.#commitFirst(first, others, writers);
    if (others.length === 0) return;
    const outcomes = await Promise.allSettled(others.map((branch) => this.commitAlone(branch)));
    const failures = others.flatMap((branch, index) => {
      const outcome = outcomes[index];
      if (outcome?.status !== 'rejected') return [];
      // A function may have written where the proxy saw a read. Only then can a check fail.
      const hasWritten = writers.includes(branch) || !/^(08|40)/.test(outcome.reason.sqlState);
      return hasWritten ? [{ branch, cause: outcome.reason }] : [];
    });
    await this.rollBack(others.filter((_, index) => outcomes[index]?.status === 'rejected'));
    const done = [...new Set([first, ...writers])].filter((one) => !failures.some(({ branch }) => branch === one));
    if (failures.length > 0) throw partialCommit(done, failures);
  }

  async rollBack(branches: readonly Branch[]): Promise<void> {
    await Promise.all(branches.map((branch) => this.rollBackAlone(branch).catch(() => branch.destroy())));
  }

  protected commitAlone(branch: Branch): Promise<unknown> {
    return branch.run(COMMIT);
  }

  protected rollBackAlone(branch: Branch): Promise<unknown> {
    return branch.hasEnded ? Promise.resolve() : branch.run(ROLLBACK);
  }

  async #commitFirst(first: Branch, others: readonly Branch[], writers: readonly Branch[]): Promise<void> {
    const all = [first, ...others];
    let sent = false;
    try {
      requireIntact(all);
      if (writers.length > 1) {
        const { checkDeferred, limitLockWaits } = BRANCH_SQL[engineOf(first.unit.endpoint.connection)];
        const check = [...limitLockWaits, ...checkDeferred];
        if (check.length > 0) await onEach(writers.slice(1), (writer) => writer.run(check));
        await onEach(all, (branch) => branch.shield());
      }
      sent = true;
      await this.commitAlone(first);
    } catch (error) {
      await this.rollBack(all);
      throw sent && writers.length > 1 && isUnanswered(error) ? unknownStart(first, writers.slice(1), error) : error;
    }
  }
}

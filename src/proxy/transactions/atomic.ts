import { messageOf } from '../../api/errors.ts';
import { engineOf } from '../../api/storage-unit.ts';
import type { Links } from '../../database/links.ts';
import { BRANCH_SQL } from '../../database/transactions/branch-sql.ts';
import { transactionEngine } from '../../database/transactions/engine.ts';
import { deciderOf, newTransactionId, siteOf } from '../../database/transactions/ids.ts';
import { type AtomicType, insertionOf, settleBranch, verdictOn } from '../../database/transactions/records.ts';
import { Conflict } from '../../database/transactions/undo-errors.ts';
import { SqlError } from '../errors.ts';
import type { LiveDatabase } from '../node/view.ts';
import type { Branch } from './coordinator.ts';
import { isUnanswered, Local, nameOf, onEach, requireIntact } from './local.ts';
import type { Marks } from './marks.ts';
import type { WritingFunctions } from './writing-functions.ts';

const SEE_UNRESOLVED = 'The operator finishes it on all units alike. SHOW UNRESOLVED TRANSACTIONS lists it until then.';

/** What the coordinators of one node share. */
export interface Means {
  links: Links;
  marks: Marks;
  writingFunctions: WritingFunctions;
}

/**
 * The commit that XA and BASE share. One branch, the decider, inserts the decision. Then the others make their
 * promises: they prepare, or commit with undo records. The decider's commit is then that of the whole transaction.
 * As the row is there before any promise, whoever finds a promise can learn its fate from that row's key.
 */
export abstract class Atomic extends Local {
  protected abstract readonly type: AtomicType;
  protected readonly means: Means;
  protected readonly database: LiveDatabase;
  protected decider: Branch | undefined;
  #id: Promise<string> | undefined;

  constructor(means: Means, database: LiveDatabase) {
    super();
    this.means = means;
    this.database = database;
  }

  protected abstract promise(branch: Branch, id: string): Promise<unknown>;

  /** Ends a branch that has made its promise, on its own connection. False if that cannot be done there. */
  protected abstract follow(branch: Branch, id: string, commits: boolean): Promise<boolean>;

  /** A replica writes nothing, and another node coordinates for itself. */
  protected takesPart({ unit: { endpoint } }: Branch): boolean {
    if (endpoint.unit.startsWith('@')) return false;
    for (const { members, write } of this.database.sources.values())
      if (members.has(endpoint.unit)) return write.endpoint.unit === endpoint.unit;
    return true;
  }

  /** The decider must have been chosen. */
  protected async idOf(branch: Branch): Promise<string> {
    return `${await this.#transactionId()}.${this.#siteOf(branch)}`;
  }

  /** One writer needs no decision. */
  protected commitPlainly(writer: Branch | undefined, all: readonly Branch[]): Promise<void> {
    const others = all.filter((branch) => branch !== writer);
    return super.commit(writer ? [writer] : [], others);
  }

  /** For two writers or more. The decider need not be one of them. */
  protected async commitTogether(writers: readonly Branch[], all: readonly Branch[]): Promise<void> {
    const decider = this.decider as Branch;
    const followers = writers.filter((branch) => branch !== decider);
    const bystanders = all.filter((branch) => branch !== decider && !followers.includes(branch));
    const promised = new Set<Branch>();
    try {
      requireIntact([decider, ...all]);
      await onEach(all, (branch) => branch.shield());
      await this.#record(decider, followers);
      await onEach(followers, async (branch) => {
        const id = await this.idOf(branch);
        promised.add(branch);
        await this.promise(branch, id).catch((error: unknown) => {
          if (!isUnanswered(error)) promised.delete(branch);
          throw error;
        });
      });
    } catch (error) {
      await this.rollBack(all.filter((branch) => !promised.has(branch)));
      throw this.#rolledBack(error, await this.#conclude([...promised], false));
    }
    const failure = await this.commitAlone(decider).then(
      () => undefined,
      (error: unknown) => ({ error }),
    );
    // They have written nothing, so how they end is of no account.
    await Promise.all(bystanders.map((branch) => this.commitAlone(branch).catch(() => this.rollBack([branch]))));
    if (failure) return this.#recover(decider, followers, failure.error);
    await this.#conclude(followers, true);
  }

  #siteOf({ unit }: Branch): string {
    return siteOf(this.database.name, unit.endpoint);
  }

  #transactionId(): Promise<string> {
    const decider = this.decider as Branch;
    this.#id ??= this.means.marks
      .of(decider.unit)
      .then((mark) => newTransactionId(deciderOf(this.#siteOf(decider), mark)));
    return this.#id;
  }

  async #record(decider: Branch, followers: readonly Branch[]): Promise<void> {
    const { endpoint } = decider.unit;
    const decision = {
      id: await this.#transactionId(),
      type: this.type,
      sites: followers.map((one) => this.#siteOf(one)),
    };
    const { limitLockWaits } = BRANCH_SQL[engineOf(endpoint.connection)];
    const record = transactionEngine(endpoint).decisions.record(insertionOf(endpoint, decision));
    await decider.run([...limitLockWaits, ...record]).catch((error: unknown) => {
      this.means.marks.forget(decider.unit);
      throw error;
    });
  }

  /** The deciding commit has failed, or its answer is lost. */
  async #recover(decider: Branch, followers: readonly Branch[], error: unknown): Promise<void> {
    await this.rollBack([decider]);
    const id = await this.#transactionId();
    // A server may also fail a commit that it has carried out, as when it is shutting down.
    const isRefusal = error instanceof SqlError && /^(23|40)/.test(error.sqlState);
    const verdict = isRefusal
      ? 'aborted'
      : await verdictOn(this.means.links, decider.unit.endpoint, id).catch(() => 'undecided');
    if (verdict === 'committed') return void (await this.#conclude(followers, true));
    const outcomes = verdict === 'aborted' ? await this.#conclude(followers, false) : [];
    // The operator deletes a decision once no branch is left, so its absence proves nothing without one.
    const isProved = outcomes.some((outcome) => outcome === true || outcome instanceof Conflict);
    if (isRefusal || isProved) throw this.#rolledBack(error, outcomes);
    for (const branch of followers) branch.destroy();
    const message = `the outcome of transaction ${id} is not known: storage unit ${nameOf(decider)} did not confirm its commit`;
    throw new SqlError('08007', message, { H: SEE_UNRESOLVED });
  }

  /** For each branch: whether it was found, or what left it to the operator. */
  #conclude(branches: readonly Branch[], commits: boolean): Promise<(boolean | Error)[]> {
    return Promise.all(
      branches.map(async (branch) => {
        const id = await this.idOf(branch);
        if (await this.follow(branch, id, commits).catch(() => branch.destroy())) return true;
        return settleBranch(this.means.links, branch.unit.endpoint, this.type, id, commits).catch(
          (error: Error) => error,
        );
      }),
    );
  }

  #rolledBack(cause: unknown, outcomes: readonly (boolean | Error)[]): unknown {
    const left = outcomes.find((outcome) => outcome instanceof Error);
    if (!left && !isUnanswered(cause)) return cause;
    // A client would take a lost connection for an unknown outcome.
    const message = `the transaction was rolled back: ${messageOf(cause)}`;
    return new SqlError(
      '40000',
      message,
      left && { D: `A part is not undone yet. ${left.message}`, H: SEE_UNRESOLVED },
    );
  }
}

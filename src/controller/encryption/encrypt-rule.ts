import type { EncryptRule } from '../../api/encrypt-rule.ts';
import type { EncryptedColumn } from '../../api/encrypted-table.ts';
import type { EncryptionJob } from '../../api/encryption-job.ts';
import { StalledError } from '../../api/errors.ts';
import { isFinished } from '../../api/jobs.ts';
import { answeringForm, liveForm, liveForms } from '../../pipeline/wash/forms.ts';
import type { Keeping } from '../../pipeline/wash/keep.ts';
import { withTimeLimit } from '../../runtime/signals.ts';
import { isEdit } from '../../store/cache.ts';
import type { Publisher } from '../configuration/publisher.ts';
import { duplicateOf, wakeRivals } from '../duplicates.ts';
import { untilSeen } from '../jobs/watching.ts';
import type { Outcome } from '../outcome.ts';
import type { Pass } from '../pass.ts';
import type { Context, Reconciler } from '../reconciler.ts';
import { publishedEncryption } from './host.ts';
import { Keeper } from './keeper.ts';
import { findEncryptRule, isSameTable } from './plan.ts';

/** A script or a sync writes the rule first, and its job a moment later. */
const JOB_LAG_MS = 1500;

const namesOf = (columns: readonly EncryptedColumn[]): string => columns.map(({ name }) => name).join(', ');

function describe({ spec }: EncryptRule, { columns: all, isStale }: Keeping): Outcome {
  if (isStale) {
    const message =
      'This rule has keys that a rotation has left. It is ignored, and the new ones stay live. Update it.';
    return { state: 'ready', reason: 'StaleRule', message };
  }
  const columns = all.filter((column) => liveForm(column, 'Cipher'));
  const asksPlain = ({ name }: EncryptedColumn): boolean =>
    (spec.columns.find((each) => each.name === name)?.queryWithCipherColumn ?? spec.queryWithCipherColumn) === false;
  const unfilled = columns.filter(
    (column) => !asksPlain(column) && liveForms(column).some(({ role, use }) => role !== 'Plain' && use === 'Write'),
  );
  if (unfilled.length > 0) {
    const message = `Every form of ${namesOf(unfilled)} is written. The new ones answer once ENCRYPT TABLE has filled and verified them.`;
    return { state: 'ready', reason: 'NotEncryptedYet', message };
  }
  const plain = columns.filter((column) => liveForm(column, 'Plain'));
  const note =
    plain.length > 0 ? ` The plaintext of ${namesOf(plain)} is stored too, until CONVERT TABLE ... DROP PLAIN.` : '';
  return { state: 'ready', reason: 'Published', message: `Live.${note}` };
}

export class EncryptRuleReconciler implements Reconciler<EncryptRule> {
  readonly kind = 'EncryptRule';
  readonly #context: Context;
  readonly #keeper: Keeper;

  constructor(context: Context, publisher: Publisher) {
    this.#context = context;
    this.#keeper = new Keeper(context, publisher);
    wakeRivals(context, this.kind, (a, b) => isSameTable(a.spec, b.spec));
    const { cache, enqueue, signal } = context;
    cache.subscribe(
      'EncryptionJob',
      (change) => {
        const isNews = isEdit(change) || change.before?.status?.phase !== change.resource.status?.phase;
        const rule = isNews ? findEncryptRule(cache, change.resource.spec) : undefined;
        if (rule) enqueue(this.kind, rule.metadata.name);
      },
      signal,
    );
  }

  async reconcile({ resource: rule, status }: Pass<EncryptRule>): Promise<Outcome | undefined> {
    const { cache } = this.#context;
    const senior = findEncryptRule(cache, rule.spec);
    if (senior && senior.metadata.uid !== rule.metadata.uid) throw duplicateOf(senior, `the table ${rule.spec.table}`);
    const columns = publishedEncryption(cache, rule.spec)?.columns ?? [];
    const [role, other] = new Set(
      columns.filter((each) => liveForm(each, 'Cipher')).map((each) => answeringForm(each).role),
    );
    status.answering = other ? 'Mixed' : role;
    const finding = this.#keeper.finding(rule);
    if (!finding) return undefined;
    if ('keeping' in finding) return describe(rule, finding.keeping);
    const claimant = 'claimant' in finding ? finding.claimant : await this.#rotationFor(rule, finding.error);
    // An edit that waited would keep a GitOps tool from applying the commit of that very job.
    const message = `The ${claimant.replace('/', ' ')} is working on the table. This rule is looked at when it has ended.`;
    return { state: 'ready', reason: 'JobRunning', message };
  }

  stop(): Promise<void> {
    return this.#keeper.stop();
  }

  /** A changed key is no problem if the job that rotates to it is there. Throws any other. */
  async #rotationFor({ spec }: EncryptRule, error: unknown): Promise<string> {
    if (!(error instanceof StalledError && error.reason === 'KeyChanged')) throw error;
    const { cache, signal } = this.#context;
    const rotation = (): EncryptionJob | undefined =>
      cache
        .list('EncryptionJob')
        .find((each) => isSameTable(each.spec, spec) && each.spec.action === 'Reencrypt' && !isFinished(each));
    const job = await untilSeen(cache, ['EncryptionJob'], rotation, withTimeLimit(signal, JOB_LAG_MS));
    if (!job) throw error;
    return `${job.kind}/${job.metadata.name}`;
  }
}

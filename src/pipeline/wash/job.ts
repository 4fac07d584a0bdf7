import { hashOf } from '../../api/digest.ts';
import type { EncryptionAction, EncryptionGoal } from '../../api/encryption-job.ts';
import { StalledError, WaitingError } from '../../api/errors.ts';
import { hasColumns, refuseKeyColumns } from './adopt.ts';
import { announce, tidy } from './advance.ts';
import { isStale } from './amend.ts';
import { Changer } from './change.ts';
import { encryptedColumns, toDecrypted, toEncrypted, toRule, withoutPlaintext } from './destination.ts';
import { settle } from './keep.ts';
import { type Destination, preflight, refuseDependents, refuseOtherMatches } from './preflight.ts';
import type { Storage } from './record.ts';
import type { Site } from './site.ts';
import { type Rule, resolveRule, type Wanted } from './wanted.ts';

export interface WashJob {
  uid: string;
  action: EncryptionAction;
  goal: EncryptionGoal;
  /** The new rule of a rotation, if the job has its own. */
  newRule: Rule | undefined;
  removePlaintext: boolean;
  force: boolean;
}

export interface JobHooks {
  /** The table's rule. */
  rule(): Rule | undefined;
  /** Throws what keeps that rule from being live, or else a WaitingError. */
  awaitRule(): never;
  /** Returns once the table is the job's. */
  claim(): Promise<void>;
  /** Whether a commit is on the job's record. */
  isCommitting(): boolean;
  /** Puts it there. */
  beginCommit(): Promise<void>;
}

/** Only Encrypt needs the rule to be live. The others may be the way out of a rule that is not. */
async function ruleOf(site: Site, job: WashJob, hooks: JobHooks): Promise<Wanted[]> {
  const [rule, { record }] = [hooks.rule(), site];
  const isSurveyed =
    hashOf(site.partNames) === hashOf(record.parts) && record.columns.every((each) => hasColumns(site, each));
  if (site.parts.length === 0) {
    throw new WaitingError('WaitingForTable', `There is no table ${site.plan.table}. Create it, or its ShardingRule.`);
  }
  if (record.change || !isSurveyed || encryptedColumns(record).length === 0) hooks.awaitRule();
  if (job.newRule) return resolveRule(job.newRule, site);
  if (job.action === 'Decrypt') return rule ? resolveRule(rule, site).catch(() => []) : [];
  if (!rule) return job.action === 'Encrypt' ? [] : hooks.awaitRule();
  const wanted = await resolveRule(rule, site);
  if (job.action === 'Encrypt' && record.accepted !== hashOf(wanted)) hooks.awaitRule();
  return wanted;
}

async function destinationOf(site: Site, job: WashJob, wanted: Wanted[]): Promise<Destination> {
  if (job.action === 'Encrypt') return toEncrypted(site, wanted);
  if (job.action === 'Decrypt') return toDecrypted(site, wanted);
  if (!job.newRule && isStale(site.record, wanted)) {
    const cause = 'The EncryptRule has keys that an earlier rotation left, so this job would rotate back';
    throw new StalledError(
      'StaleRule',
      `${cause}. Update the rule, or give the job the columns that it should end with.`,
    );
  }
  for (const column of wanted) refuseKeyColumns(site, column);
  return toRule(site, wanted);
}

function checkMatches(site: Site, target: Storage, job: WashJob, hooks: JobHooks): void {
  const rule = [job.newRule, hooks.rule()].flatMap((each) => each?.columns ?? []);
  refuseOtherMatches(site, site.record.columns, target.columns, rule);
}

async function begin(site: Site, job: WashJob, hooks: JobHooks): Promise<Changer> {
  const change = await preflight(site, await destinationOf(site, job, await ruleOf(site, job, hooks)));
  const target = job.removePlaintext ? withoutPlaintext(change.target) : change.target;
  checkMatches(site, target, job, hooks);
  if (job.removePlaintext) await refuseDependents(site, { ...change, target });
  await hooks.claim();
  site.host.progress.phase = 'Preparing';
  return Changer.begin(site, { ...change, owner: job.uid });
}

/** Returns whether the goal is the commit. */
async function approach(site: Site, changer: Changer, { goal }: WashJob): Promise<boolean> {
  await changer.writeBoth();
  if (goal !== 'Prepared') await changer.fill();
  if (goal === 'Applied' || goal === 'Committed') await changer.switchReads();
  const reached = changer.hasReached('Verified') ? 'Synced' : 'Prepared';
  if (goal !== 'Committed') site.host.progress.phase = changer.hasReached('Switched') ? 'Applied' : reached;
  return goal === 'Committed';
}

async function commit(site: Site, changer: Changer, job: WashJob, hooks: JobHooks, isFresh: boolean): Promise<void> {
  const { change } = changer;
  const target = job.removePlaintext ? withoutPlaintext(change.target) : change.target;
  if (!hooks.isCommitting()) {
    checkMatches(site, target, job, hooks);
    await refuseDependents(site, { ...change, target });
    if (!isFresh && (!job.force || job.removePlaintext)) await changer.verify();
    await hooks.beginCommit();
  }
  await changer.commit(target);
}

async function end(site: Site): Promise<void> {
  if (!(await tidy(site))) {
    site.host.progress.warnings.push(
      'A lost proxy may come back, so the guard stays until it does or its ComputeNode is deleted.',
    );
  }
  await site.leave();
}

/** For a job that is to be rolled back, or whose change is already over. */
async function withdraw(site: Site, isOwn: boolean): Promise<void> {
  if (isOwn) await settle(site);
  else if (site.record.revision > 0) await announce(site);
  if (!site.record.change) await end(site);
}

/** Begins or resumes a job, and returns once it has reached its goal. Any failure ends the run; call it again. */
export async function wash(site: Site, job: WashJob, hooks: JobHooks): Promise<void> {
  const own = site.record.change?.owner === job.uid ? site.record.change : undefined;
  if (hooks.isCommitting() ? !own : job.goal === 'RolledBack') return withdraw(site, own !== undefined);
  const changer = own ? await Changer.resume(site, own) : await begin(site, job, hooks);
  if (!changer.isEnding) {
    // A run that goes all the way has just verified every row, under the guard.
    const isFresh = !changer.hasReached('Verified');
    if (!(await approach(site, changer, hooks.isCommitting() ? { ...job, goal: 'Committed' } : job))) return;
    await commit(site, changer, job, hooks, isFresh);
  }
  await changer.finish();
  await end(site);
}

// The jobs that the policy of a ShardingRule starts. They are the operator's own, so it may write their specs.
import { hashOf } from '../../api/digest.ts';
import { StalledError } from '../../api/errors.ts';
import { endingOf, isFinished } from '../../api/jobs.ts';
import { byAge, resourceName } from '../../api/names.ts';
import type { ReshardingJob } from '../../api/resharding-job.ts';
import { API_VERSION, findCondition, GROUP } from '../../api/resource.ts';
import type { ShardingRule } from '../../api/sharding-rule.ts';
import { generationOf, placementFor, placementHash, placesAlike } from '../../rules/generations.ts';
import { resolveLayout } from '../../rules/layout.ts';
import { failedWith } from '../../store/store.ts';
import { bySeniority } from '../duplicates.ts';
import { declaredChanges, type Surroundings } from '../jobs/resharding/changes.ts';
import type { Outcome } from '../outcome.ts';
import type { Services } from '../reconciler.ts';

/** The table whose rule started the job. */
const STARTED_FOR = `${GROUP}/started-for`;
/** The policy as it was last passed on, so that only an edit of it overrides what RAL has asked of the job since. */
const POLICY_DIGEST = `${GROUP}/policy-digest`;
/** The operator rolled the job back, as the rule no longer asked for it. */
const WITHDRAWN = `${GROUP}/withdrawn`;

const LOOK_AGAIN_MS = 1000;

type Options = Pick<ReshardingJob['spec'], 'goal' | 'check' | 'cutOverLimitMilliseconds' | 'oldTables' | 'worker'>;

function optionsOf({ spec }: ShardingRule): Options {
  const { goal = 'Committed', check, cutOverLimitMilliseconds, oldTables, worker } = spec.resharding ?? {};
  return { goal, check, cutOverLimitMilliseconds, oldTables, worker };
}

const digestOf = (options: Options): string => hashOf(options).slice(0, 16);

/** It inherits no labels or annotations, or a GitOps tool would prune it. Nor has it an owner, whose loss would end it. */
function jobFor(rule: ShardingRule, surroundings: Surroundings): ReshardingJob | undefined {
  const { database, table } = rule.spec;
  const changes = declaredChanges(database, [{ name: table }], surroundings).sort((a, b) =>
    a.to.name < b.to.name ? -1 : 1,
  );
  const [first] = changes;
  if (!first) return undefined;
  const options = optionsOf(rule);
  const version = `v${generationOf(first.from) + 1}-${placementHash(first.to).slice(0, 8)}`;
  return {
    apiVersion: API_VERSION,
    kind: 'ReshardingJob',
    metadata: {
      name: `${resourceName(database, first.to.name)}.${version}`,
      annotations: { [STARTED_FOR]: table, [POLICY_DIGEST]: digestOf(options) },
    },
    spec: {
      database,
      tables: changes.map(({ from, to }) => ({ name: to.name, to: placementFor(to), from: placementFor(from) })),
      ...options,
    },
  };
}

export async function startByPolicy(
  { cache, store }: Services,
  rule: ShardingRule,
  topology: Surroundings['topology'],
): Promise<Outcome | undefined> {
  const rules = bySeniority(cache.list('ShardingRule').filter(({ spec }) => spec.database === rule.spec.database));
  const job = jobFor(rule, { topology, rules });
  // The cache may not have a job that came together with the edit.
  const jobs = (await store.list('ReshardingJob')).filter(({ spec }) => spec.database === rule.spec.database);
  if (
    !job ||
    jobs.some((other) => !isFinished(other) && other.spec.tables.some(({ name }) => name === rule.spec.table))
  ) {
    return undefined;
  }
  const { name } = job.metadata;
  const earlier = jobs.find(({ metadata }) => metadata.name === name);
  if (earlier && !earlier.metadata.annotations?.[WITHDRAWN]) {
    const remedy = 'Undo the edit, or delete that job to try again.';
    throw new StalledError(
      'JobEnded',
      `The ReshardingJob ${name} for this edit has ended. The earlier layout stays live. ${remedy}`,
    );
  }
  if (earlier) await store.delete('ReshardingJob', name);
  await store.create(job).catch((error) => {
    if (!failedWith(error, 'AlreadyExists')) throw error;
  });
  return {
    state: 'waiting',
    reason: 'Resharding',
    message: `Started the ReshardingJob ${name}.`,
    requeueMs: LOOK_AGAIN_MS,
  };
}

/** Once a job is applied, a rule that differs may be stale, so only the policy's goal sends it back. */
function isOutOfDate({ spec }: ShardingRule, job: ReshardingJob): boolean {
  const to = job.spec.tables.find(({ name }) => name === spec.table)?.to;
  if (!to || job.status?.live === 'New' || job.spec.goal === 'RolledBack' || endingOf(job)) return false;
  return !placesAlike(
    resolveLayout(spec, []),
    resolveLayout({ database: spec.database, table: spec.table, ...to }, []),
  );
}

/** Passes later edits of a rule on to the job that it started. */
export async function steerByPolicy({ store }: Services, rule: ShardingRule, job: ReshardingJob): Promise<void> {
  const { annotations = {}, deletionTimestamp } = job.metadata;
  if (annotations[STARTED_FOR] !== rule.spec.table || annotations[WITHDRAWN] || deletionTimestamp) return;
  const edit = (fields: Options, marks: Record<string, string>): Promise<unknown> =>
    store.update({
      ...job,
      metadata: { ...job.metadata, annotations: { ...annotations, ...marks } },
      spec: { ...job.spec, ...fields },
    });
  const options = optionsOf(rule);
  if (isOutOfDate(rule, job)) await edit({ goal: 'RolledBack' }, { [WITHDRAWN]: 'true' });
  else if (rule.spec.resharding?.policy === 'Automatic' && annotations[POLICY_DIGEST] !== digestOf(options)) {
    const keepsGoal = endingOf(job) !== undefined || (options.goal === 'Synced' && job.status?.live === 'New');
    await edit({ ...options, ...(keepsGoal && { goal: job.spec.goal }) }, { [POLICY_DIGEST]: digestOf(options) });
  }
}

/** The state of a rule that waits for one of these jobs. Git does not show a job that a policy started, so its rule does. */
export function behindJob(unfinished: ReshardingJob[]): Outcome | undefined {
  const [job] = unfinished.toSorted(byAge);
  if (!job) return undefined;
  const { name, generation, annotations } = job.metadata;
  const isCurrent = job.status?.observedGeneration === generation;
  const ready = isCurrent ? findCondition(job, 'Ready') : undefined;
  const message = `Not live while the ReshardingJob ${name} runs. ${ready?.message ?? ''}`.trim();
  if (ready && findCondition(job, 'Stalled') && annotations?.[STARTED_FOR])
    throw new StalledError(ready.reason, message);
  const isAtRest = ready !== undefined && !findCondition(job, 'Reconciling');
  return { state: isAtRest ? 'ready' : 'waiting', reason: 'Resharding', message };
}

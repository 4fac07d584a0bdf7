import { hashOf } from '../../api/digest.ts';
import { messageOf, StalledError, WaitingError } from '../../api/errors.ts';
import { isFinished, jobId, tablesOfJob } from '../../api/jobs.ts';
import type { MigrationJob } from '../../api/migration-job.ts';
import type { ReshardingJob } from '../../api/resharding-job.ts';
import { findCondition } from '../../api/resource.ts';
import type { ShardingRule } from '../../api/sharding-rule.ts';
import { engineOf, type StorageUnit } from '../../api/storage-unit.ts';
import { describeNode, type TableLayout, type Topology, unitsOf } from '../../api/topology.ts';
import { findPresentLayout, refuseRetired } from '../../pipeline/resharding/adoption.ts';
import { createMissingTables, rehearseMissingTables } from '../../pipeline/resharding/empty-tables.ts';
import { holdingRows, type Lookout, type Sighting } from '../../pipeline/resharding/lookout.ts';
import { recordLayout } from '../../pipeline/resharding/placements.ts';
import { retiredNodes } from '../../rules/generations.ts';
import { withTimeLimit } from '../../runtime/signals.ts';
import { type Change, isEdit } from '../../store/cache.ts';
import { wakeRivals } from '../duplicates.ts';
import { refuseClaimedElsewhere } from '../jobs/claims.ts';
import { awaitDrained } from '../jobs/drain.ts';
import type { Outcome } from '../outcome.ts';
import { type Pass, sameJson } from '../pass.ts';
import type { Context, Reconciler } from '../reconciler.ts';
import { SharedLookouts, withLookout } from './lookouts.ts';
import type { Publisher } from './publisher.ts';
import { behindJob, startByPolicy, steerByPolicy } from './resharding-policy.ts';
import { fills, keepSingle } from './single-tables.ts';
import { nameSome, refuseStale } from './table-plan.ts';
import { isRuleHold } from './vacancies.ts';

/** What is missing is no part of this rule's spec, so no watch of its own would notice it come. */
const RECHECK_MS = 5000;
const LOOK_AGAIN_MS = 100;
/** How long writers of an empty table wait for the transactions that are open on it. */
const DRAIN_LIMIT_MS = 2000;

const TO_MOVE_ROWS =
  'To move the rows, run RESHARD TABLE, create a ReshardingJob, or set spec.resharding.policy to Automatic.';

/** What a rule that is not live yet is looked into with. */
interface Inquiry {
  rule: ShardingRule;
  wanted: TableLayout;
  topology: Topology['spec'];
  lookout: Lookout;
}

function rowsInTheWay({ spec }: ShardingRule, live: TableLayout, filled: Sighting[]): StalledError {
  const cause = `There are rows in ${nameSome([...new Set(filled.map(({ node }) => describeNode(node)))])}`;
  const remedy =
    spec.broadcast || live.type === 'Broadcast'
      ? 'To move the rows, migrate them into a table with a rule of its own.'
      : TO_MOVE_ROWS;
  const message =
    spec.broadcast && live.type === 'Broadcast'
      ? `${cause}, so the broadcast table ${live.name} cannot gain or lose a storage unit. It stays on ` +
        `${nameSome(unitsOf(live))}. To change that, copy its rows to every unit, then delete this rule and create it again.`
      : `${cause}, and this edit would look for them in other tables. The earlier layout stays live. ${remedy} ` +
        'Otherwise undo the edit, or empty the tables.';
  return new StalledError('TablesHoldRows', message);
}

const worksOn = (job: ReshardingJob, { spec }: ShardingRule): boolean =>
  job.spec.database === spec.database && tablesOfJob(job).includes(spec.table);

export class ShardingRuleReconciler implements Reconciler<ShardingRule> {
  readonly kind = 'ShardingRule';
  readonly #context: Context;
  readonly #publisher: Publisher;
  readonly #lookouts: SharedLookouts;
  /** By the uid of a rule: a hash of the layout that its units are known to have on record. */
  readonly #recorded = new Map<string | undefined, string>();

  constructor(context: Context, publisher: Publisher) {
    this.#context = context;
    this.#publisher = publisher;
    this.#lookouts = new SharedLookouts(context);
    const { cache, signal } = context;
    const followJob = ({ resource: job, before, gone }: Change<ReshardingJob>): void => {
      if (!gone && before && sameJson(job.status?.conditions, before.status?.conditions)) return;
      this.#wake((rule) => worksOn(job, rule) || (before !== undefined && worksOn(before, rule)));
    };
    const followMigration = (change: Change<MigrationJob>): void => {
      if (isEdit(change)) this.#wake((rule) => fills(change.resource, rule));
    };
    const followSource = (change: Change<StorageUnit>): void => {
      if (change.resource.spec.database === undefined) this.#wake(({ status }) => status?.layout?.type === 'Single');
    };
    cache.subscribe('ReshardingJob', followJob, signal);
    cache.subscribe('MigrationJob', followMigration, signal);
    cache.subscribe('StorageUnit', followSource, signal);
    // A policy waits until the rules of bound tables agree.
    wakeRivals(
      context,
      this.kind,
      ({ spec: a }, { spec: b }) => !!a.resharding && !!a.referenceGroup && a.referenceGroup === b.referenceGroup,
    );
  }

  async reconcile({ resource: rule, status }: Pass<ShardingRule>): Promise<Outcome | undefined> {
    const verdict = this.#publisher.verdict(rule.spec.database, rule);
    if (!verdict) return undefined;
    const { layout, obstacle, wanted } = verdict;
    status.layout = layout;
    status.shards = layout?.nodes.length;
    if (obstacle instanceof Error) throw obstacle;
    const jobs = this.#context.cache.list('ReshardingJob').filter((job) => worksOn(job, rule));
    for (const job of jobs) await steerByPolicy(this.#context, rule, job);
    const unfinished = jobs.filter((job) => !isFinished(job));
    if (obstacle === 'job') return behindJob(unfinished);
    const topology = this.#publisher.topology(rule.spec.database);
    if (!topology) return undefined;
    if (obstacle && wanted) {
      const inquiry = (lookout: Lookout): Inquiry => ({ rule, wanted, topology, lookout });
      const look = layout
        ? withLookout(this.#context, topology, (lookout) =>
            obstacle === 'writers' ? this.#seal(inquiry(lookout), layout) : this.#makeWay(inquiry(lookout), layout),
          )
        : this.#lookouts.lend(topology, (lookout) => this.#adopt(inquiry(lookout), unfinished.map(jobId)));
      return look.catch((error) => {
        if (!(error instanceof WaitingError)) throw error;
        return { state: 'waiting', reason: error.reason, message: error.message, requeueMs: RECHECK_MS };
      });
    }
    if (!layout) return undefined;
    const isOwed = unfinished.length === 0 && !(await this.#record(rule, layout, topology));
    const message = `Live on ${nameSome(unitsOf(layout))}.`;
    return { state: 'ready', reason: 'Published', message, ...(isOwed && { requeueMs: RECHECK_MS }) };
  }

  async gone({ metadata }: ShardingRule): Promise<void> {
    this.#recorded.delete(metadata.uid);
  }

  async #adopt({ rule, wanted, topology, lookout }: Inquiry, jobs: string[]): Promise<Outcome | undefined> {
    const isUntried = (unit: StorageUnit): boolean =>
      unit.spec.database === topology.database &&
      !findCondition(unit, 'Ready') &&
      !topology.storageUnits.some(({ name }) => name === unit.spec.name);
    const untried = this.#context.cache.list('StorageUnit').find(isUntried);
    if (untried) {
      const message = `Table ${wanted.name} needs ${untried.spec.name} to connect, to learn if it has rows there.`;
      return { state: 'waiting', reason: 'WaitingForStorageUnit', message, requeueMs: LOOK_AGAIN_MS };
    }
    refuseClaimedElsewhere(this.#context.cache, topology, wanted);
    const recorded = this.#publisher.recorded(rule);
    const mayReshard = jobs.length > 0 || rule.spec.resharding !== undefined;
    this.#publisher.reportFound(rule, await findPresentLayout(lookout, { wanted, recorded, mayReshard, jobs }));
    return undefined;
  }

  /** A layout may be left without a job if its tables are gone or empty, or are a migration's source. */
  async #makeWay({ rule, wanted, topology, lookout }: Inquiry, live: TableLayout): Promise<Outcome | undefined> {
    const tables = await lookout.find(live.nodes);
    const isMovable = live.type !== 'Broadcast' && !rule.spec.broadcast;
    if (tables.length > 0 && live.type !== 'Single') refuseStale(live, wanted);
    if (tables.length > 0 && rule.spec.resharding?.policy === 'Automatic' && isMovable) {
      refuseStale(live, wanted);
      return startByPolicy(this.#context, rule, topology);
    }
    const filled = await holdingRows(tables);
    // The cache may not have a job that came together with the edit.
    const jobs = await this.#context.store.list('ReshardingJob');
    if (jobs.some((job) => worksOn(job, rule) && !isFinished(job))) return undefined;
    const [first] = filled;
    if (first && live.type !== 'Single') throw rowsInTheWay(rule, live, filled);
    if (first) {
      const engine = engineOf(lookout.sources.endpointOf(first.node.unit).connection);
      const kept = await keepSingle(this.#context, rule, first, engine);
      if (kept) return kept;
    }
    refuseRetired(await lookout.find(wanted.nodes));
    const hasWriters = tables.length > 0 && !first;
    if (hasWriters) await rehearseMissingTables(lookout, { from: live, to: wanted });
    this.#publisher.reportVacancy(rule, live, !hasWriters);
    return undefined;
  }

  /** The last look at empty tables, once no write can be on its way to them. */
  async #seal({ rule, wanted, topology, lookout }: Inquiry, live: TableLayout): Promise<Outcome | undefined> {
    const { cache, signal } = this.#context;
    const hold = topology.claims?.find((claim) => isRuleHold(claim) && claim.tables.includes(live.name));
    if (!hold) return undefined;
    let isEmpty = false;
    try {
      const limit = withTimeLimit(signal, DRAIN_LIMIT_MS);
      const late = await awaitDrained(cache, topology.database, topology.version, limit);
      if (late) throw new WaitingError('WaitingForProxies', `${live.name} may be getting its first rows. ${late}`);
      if ((await holdingRows(await lookout.find(live.nodes))).length > 0) return undefined;
      await createMissingTables(lookout, { from: live, to: wanted });
      isEmpty = true;
      return undefined;
    } finally {
      this.#publisher.reportUnderHold(rule, hold, isEmpty);
    }
  }

  /** A layout with a history may also change without a cut-over. Says whether the units have it on record. */
  async #record({ metadata }: ShardingRule, layout: TableLayout, topology: Topology['spec']): Promise<boolean> {
    if (layout.generation === undefined) return true;
    const hash = hashOf([layout.generation, retiredNodes(layout)]);
    try {
      if (this.#recorded.get(metadata.uid) === hash) return true;
      await withLookout(this.#context, topology, (lookout) => recordLayout(lookout, layout));
      this.#recorded.set(metadata.uid, hash);
      return true;
    } catch (error) {
      this.#context.log.warn(`Cannot record the layout. ${messageOf(error)}`, { kind: this.kind, name: metadata.name });
      return false;
    }
  }

  #wake(concerns: (rule: ShardingRule) => boolean): void {
    const { cache, enqueue } = this.#context;
    for (const rule of cache.list(this.kind)) if (concerns(rule)) enqueue(this.kind, rule.metadata.name);
  }
}

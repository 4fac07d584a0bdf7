import { dataSourcesOf, writeUnitOf } from '../../api/data-sources.ts';
import { StalledError, WaitingError } from '../../api/errors.ts';
import { isFinished, tablesOfJob } from '../../api/jobs.ts';
import type { ReshardingJob } from '../../api/resharding-job.ts';
import type { ShardingRule } from '../../api/sharding-rule.ts';
import { describeNode, type TableLayout, unitsOf } from '../../api/topology.ts';
import type { Endpoint } from '../../database/endpoint.ts';
import { tablesHoldingRows } from '../../database/inspect.ts';
import { unitsHolding } from '../../pipeline/resharding/placements.ts';
import { retiredNodes } from '../../rules/generations.ts';
import { resolveLayout } from '../../rules/layout.ts';
import type { Change } from '../../store/cache.ts';
import { resolveEndpoint } from '../../store/endpoints.ts';
import { unlessAborted } from '../../store/signals.ts';
import { wakeRivals } from '../duplicates.ts';
import type { Outcome } from '../outcome.ts';
import { type Pass, sameJson } from '../pass.ts';
import type { Context, Reconciler } from '../reconciler.ts';
import type { Publisher } from './publisher.ts';
import { behindJob, startByPolicy, steerByPolicy } from './resharding-policy.ts';
import { nameSome, tablesOn } from './table-plan.ts';

/** What is missing is no part of this rule's spec, so no watch of its own would notice it come. */
const RECHECK_MS = 5000;

const TO_MOVE_ROWS =
  'To move the rows, run RESHARD TABLE, create a ReshardingJob, or set spec.resharding.policy to Automatic.';

function rowsInTheWay({ spec }: ShardingRule, live: TableLayout, filled: string[]): StalledError {
  const cause = `There are rows in ${nameSome(filled)}`;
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

function refuseRetiredNames({ spec }: ShardingRule, live: TableLayout): void {
  const retired = new Set(retiredNodes(live).map(({ table }) => table));
  const clash = resolveLayout(spec, unitsOf(live)).nodes.find(({ table }) => retired.has(table));
  if (!clash) return;
  const cause = `This edit names ${clash.table}, which resharding has retired. The earlier layout stays live`;
  throw new StalledError('TablesRetired', `${cause}. Run RESHARD TABLE, or DROP RESHARDING OLD TABLES.`);
}

const worksOn = (job: ReshardingJob, { spec }: ShardingRule): boolean =>
  job.spec.database === spec.database && tablesOfJob(job).includes(spec.table);

export class ShardingRuleReconciler implements Reconciler<ShardingRule> {
  readonly kind = 'ShardingRule';
  readonly #context: Context;
  readonly #publisher: Publisher;

  constructor(context: Context, publisher: Publisher) {
    this.#context = context;
    this.#publisher = publisher;
    const { cache, enqueue, signal } = context;
    const wakeRules = ({ resource: job, before, gone }: Change<ReshardingJob>): void => {
      if (!gone && before && sameJson(job.status?.conditions, before.status?.conditions)) return;
      for (const rule of cache.list(this.kind)) {
        if (worksOn(job, rule) || (before && worksOn(before, rule))) enqueue(this.kind, rule.metadata.name);
      }
    };
    cache.subscribe('ReshardingJob', wakeRules, signal);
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
    const { layout, obstacle } = verdict;
    status.layout = layout;
    status.shards = layout?.nodes.length;
    if (obstacle instanceof Error) throw obstacle;
    const jobs = this.#context.cache.list('ReshardingJob').filter((job) => worksOn(job, rule));
    for (const job of jobs) await steerByPolicy(this.#context, rule, job);
    try {
      if (obstacle === 'single') return await this.#findSingle(rule);
      if (!layout) return undefined;
      if (obstacle === 'rows') return await this.#makeWay(rule, layout);
    } catch (error) {
      if (!(error instanceof WaitingError)) throw error;
      return { state: 'waiting', reason: error.reason, message: error.message, requeueMs: RECHECK_MS };
    }
    if (obstacle === 'job') return behindJob(jobs.filter((job) => !isFinished(job)));
    return { state: 'ready', reason: 'Published', message: `Live on ${nameSome(unitsOf(layout))}.` };
  }

  /** As a proxy finds it: on the first data source that has it. Shards that exist already go before it. */
  async #findSingle(rule: ShardingRule): Promise<undefined> {
    const { database, table, broadcast } = rule.spec;
    const sources = dataSourcesOf(this.#publisher.topology(database) ?? { storageUnits: [] });
    const endpoints = sources.map(({ name }) => this.#endpoint(rule, name));
    const hasShards = broadcast || (await this.#exists(rule, resolveLayout(rule.spec, [])));
    const [unit] = hasShards ? [] : await unitsHolding(endpoints, table, this.#context.signal);
    this.#publisher.reportSingle(
      rule,
      unit === undefined ? unit : { name: table, type: 'Single', nodes: [{ unit, table }] },
    );
  }

  /** Empty tables may simply be left, unless a policy promises to make the new ones. */
  async #makeWay(rule: ShardingRule, live: TableLayout): Promise<Outcome | undefined> {
    const { store, signal } = this.#context;
    const isMovable = live.type !== 'Broadcast' && !rule.spec.broadcast;
    const topology = this.#publisher.topology(rule.spec.database);
    if (rule.spec.resharding?.policy === 'Automatic' && isMovable && topology && (await this.#exists(rule, live))) {
      return startByPolicy(this.#context, rule, topology);
    }
    const looks = Promise.all(unitsOf(live).map((unit) => this.#filledOn(unit, rule, live)));
    const filled = (await unlessAborted(looks, signal)).flat();
    // The cache may not have a job that came together with the edit.
    if ((await store.list('ReshardingJob')).some((job) => worksOn(job, rule) && !isFinished(job))) return undefined;
    if (filled.length > 0) throw rowsInTheWay(rule, live, filled);
    refuseRetiredNames(rule, live);
    this.#publisher.reportEmpty(rule, live);
    return undefined;
  }

  async #exists(rule: ShardingRule, { nodes }: TableLayout): Promise<boolean> {
    const [node] = nodes;
    if (!node) return false;
    return (await unitsHolding([this.#endpoint(rule, node.unit)], node.table, this.#context.signal)).length > 0;
  }

  async #filledOn(unit: string, rule: ShardingRule, live: TableLayout): Promise<string[]> {
    const tables = await tablesHoldingRows(this.#endpoint(rule, unit), tablesOn(unit, [live]));
    return tables.map((table) => describeNode({ unit, table }));
  }

  #endpoint({ spec }: ShardingRule, unit: string): Endpoint {
    const { storageUnits, readwriteGroups } = this.#publisher.topology(spec.database) ?? {};
    const writeUnit = writeUnitOf(readwriteGroups, unit);
    const connection = storageUnits?.find(({ name }) => name === writeUnit)?.connection;
    if (connection) return resolveEndpoint(this.#context.cache, unit, connection);
    const message = `The earlier layout of ${spec.table} may have rows on ${unit}. Create that StorageUnit again.`;
    throw new WaitingError('WaitingForStorageUnit', message);
  }
}

import { isDeepStrictEqual } from 'node:util';
import type { EncryptedTable } from '../../api/encrypted-table.ts';
import { type Job, jobsIn } from '../../api/jobs.ts';
import type { LogicalDatabase } from '../../api/logical-database.ts';
import { resourceName } from '../../api/names.ts';
import type { ReadwriteSplittingRule } from '../../api/readwrite-splitting-rule.ts';
import type { ShardingRule } from '../../api/sharding-rule.ts';
import type { StorageUnit } from '../../api/storage-unit.ts';
import { failedWith } from '../../store/store.ts';
import { bySeniority } from '../duplicates.ts';
import type { Context } from '../reconciler.ts';
import { freshJobs, revisionsOf, takesAway, versionOf } from './freshness.ts';
import { Hush } from './hush.ts';
import { Findings } from './live-layouts.ts';
import { type Content, type PlanInputs, plan, type Verdict } from './plan.ts';
import { TopologyWriter } from './topology-writer.ts';
import { isRuleHold, Vacancies } from './vacancies.ts';

/** How long a lost Topology waits for the records of units that do not answer. */
const SURVEY_PATIENCE_MS = 3000;

export type Member = StorageUnit | ReadwriteSplittingRule | ShardingRule;

/** What the leader has found out about one database, and the way from there to its Topology. */
export class Publication {
  readonly writer: TopologyWriter;
  readonly hush: Hush;
  readonly vacancies = new Vacancies();
  readonly findings = new Findings();
  /** By version: units that have connected, and groups whose change strands no rows. */
  readonly vetted = new Set<string>();
  encrypted: EncryptedTable[] = [];
  readonly #context: Context;
  readonly #name: string;
  /** The cache is known to have each job as new as the last plan had it, so that no plan goes back in time. */
  #trustsCache = false;
  /** Since when a lost Topology has been waiting for its units' records. */
  #lostAt: number | undefined;

  constructor(context: Context, name: string) {
    this.#context = context;
    this.#name = name;
    this.writer = new TopologyWriter(context.store, name);
    this.hush = new Hush(context.enqueue);
  }

  /** Whether the plan may change by the mere passing of time. */
  get mayLapse(): boolean {
    return this.#lostAt !== undefined || (this.writer.live?.claims?.some(isRuleHold) ?? false);
  }

  async publish(): Promise<Verdict[]> {
    await this.writer.read();
    return this.#planAndWrite();
  }

  /** Saves the round trip of reading the Topology, at the risk of a write in vain. */
  async publishInHaste(): Promise<Verdict[]> {
    if (!this.writer.recall(this.#context.cache.get('Topology', resourceName(this.#name)))) return this.publish();
    try {
      return await this.#planAndWrite();
    } catch (error) {
      if (failedWith(error, 'Conflict', 'NotFound')) return this.publish();
      throw error;
    }
  }

  async #planAndWrite(): Promise<Verdict[]> {
    const { store, cache, signal } = this.#context;
    const { writer } = this;
    const [declaration] = bySeniority(cache.list('LogicalDatabase').filter(({ spec }) => spec.name === this.#name));
    const inputs = this.#gather(declaration);
    let next = plan(inputs);
    const isLoss = writer.live !== undefined && takesAway(writer.live, next.content);
    if (!this.#trustsCache || isLoss) {
      // A job that the cache has yet to hear of may depend on it.
      const jobs = await freshJobs(store, this.#name, isLoss ? undefined : inputs.jobs);
      this.#trustsCache = isDeepStrictEqual(revisionsOf(jobs), revisionsOf(inputs.jobs));
      next = plan({ ...inputs, jobs });
    }
    signal.throwIfAborted();
    const { content, verdicts } = next;
    if (this.#awaitsRecords(content)) return verdicts.filter(({ resource }) => resource.kind === 'StorageUnit');
    const needed = inputs.declared || content.storageUnits.length > 0;
    this.hush.notePlanned(content.claims);
    await (needed ? writer.write(content, declaration?.status?.topologyVersion ?? 0) : writer.remove());
    this.findings.notePublished(content.tables);
    this.vacancies.notePublished(content.claims);
    return verdicts;
  }

  /** A Topology that is made anew without the units' records would lead to tables that resharding has retired. */
  #awaitsRecords({ storageUnits }: Content): boolean {
    const isBlind = !this.writer.live && storageUnits.some(({ name }) => !this.findings.isSurveyed(name));
    this.#lostAt = isBlind ? (this.#lostAt ?? performance.now()) : undefined;
    return this.#lostAt !== undefined && performance.now() - this.#lostAt < SURVEY_PATIENCE_MS;
  }

  #gather(declaration: LogicalDatabase | undefined): PlanInputs {
    const { cache, enqueue } = this.#context;
    const { writer, vetted, findings, vacancies, encrypted } = this;
    const belongs = ({ spec }: Member | Job): boolean => spec.database === this.#name;
    const [units, rules] = [cache.list('StorageUnit').filter(belongs), cache.list('ShardingRule').filter(belongs)];
    const groups = cache.list('ReadwriteSplittingRule').filter(belongs);
    const present = new Set([...units, ...groups, ...rules].map(versionOf));
    for (const version of vetted) if (!present.has(version)) vetted.delete(version);
    for (const rule of vacancies.expire()) enqueue('ShardingRule', rule);
    return {
      database: this.#name,
      declared: declaration !== undefined,
      live: writer.live,
      firstUnit: declaration?.status?.firstUnit,
      units,
      groups,
      rules,
      jobs: jobsIn(cache).filter(belongs),
      encrypted: [...encrypted, ...(declaration?.status?.encryptedTables ?? [])],
      findings,
      hasConnected: (unit) => vetted.has(versionOf(unit)),
      strandsNoRows: (rule) => vetted.has(versionOf(rule)),
      vacancies,
    };
  }
}

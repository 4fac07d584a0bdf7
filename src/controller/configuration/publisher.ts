import { isDeepStrictEqual } from 'node:util';
import type { Claim } from '../../api/claim.ts';
import type { EncryptedTable } from '../../api/encrypted-table.ts';
import { messageOf } from '../../api/errors.ts';
import { type Job, jobsIn } from '../../api/jobs.ts';
import type { RalResource } from '../../api/kinds.ts';
import type { LogicalDatabase } from '../../api/logical-database.ts';
import { resourceName } from '../../api/names.ts';
import type { ReadwriteSplittingRule } from '../../api/readwrite-splitting-rule.ts';
import type { ShardingRule } from '../../api/sharding-rule.ts';
import type { StorageUnit } from '../../api/storage-unit.ts';
import type { TableLayout, Topology } from '../../api/topology.ts';
import { pause } from '../../runtime/signals.ts';
import { type Change, isEdit } from '../../store/cache.ts';
import { failedWith } from '../../store/store.ts';
import { affectsSeniority, bySeniority } from '../duplicates.ts';
import { subscribeToJobs } from '../jobs/watching.ts';
import { sameJson } from '../pass.ts';
import type { Context } from '../reconciler.ts';
import { AFTER_FAILURE, type Requeue, WorkQueue } from '../work-queue.ts';
import { newestEncryption } from './encryption-plan.ts';
import { freshJobs, revisionsOf, takesAway, wishesOf } from './freshness.ts';
import { Findings } from './live-layouts.ts';
import { type Content, type PlanInputs, plan, type Verdict } from './plan.ts';
import { TopologyWriter } from './topology-writer.ts';
import { isRuleHold, Vacancies } from './vacancies.ts';

/** How long a lost Topology waits for the records of units that do not answer. */
const SURVEY_PATIENCE_MS = 3000;
const LOOK_AGAIN_MS = 500;

type Member = StorageUnit | ReadwriteSplittingRule | ShardingRule;
type Related = Member | LogicalDatabase | Topology;

function databaseOf(resource: Related): string | undefined {
  return resource.kind === 'LogicalDatabase' ? resource.spec.name : resource.spec.database;
}

const versionOf = ({ metadata }: RalResource): string => `${metadata.uid} ${metadata.generation}`;

interface Database {
  writer: TopologyWriter;
  /** By version of a unit or rule, as is `vetted`. */
  verdicts: Map<string, Verdict>;
  /** Units that have connected, and groups whose change strands no rows. */
  vetted: Set<string>;
  vacancies: Vacancies;
  encrypted: EncryptedTable[];
  findings: Findings;
  failure?: unknown;
  /** A job waits for the next plan, perhaps with writes held. */
  isUrgent?: boolean;
  gathering?: AbortController;
  /** The cache is known to have each job as new as the last plan had it, so that no plan goes back in time. */
  trustsCache?: boolean;
  /** Since when a lost Topology has been waiting for its units' records. */
  lostAt?: number;
}

/** A Topology that is made anew without the units' records would lead to tables that resharding has retired. */
function awaitsRecords(database: Database, { storageUnits }: Content): boolean {
  const isBlind = !database.writer.live && storageUnits.some(({ name }) => !database.findings.isSurveyed(name));
  database.lostAt = isBlind ? (database.lostAt ?? performance.now()) : undefined;
  return database.lostAt !== undefined && performance.now() - database.lostAt < SURVEY_PATIENCE_MS;
}

function sameVerdict(a: Verdict | undefined, b: Verdict): boolean {
  const gist = ({ obstacle, connection, group, layout, wanted }: Verdict): unknown => [
    obstacle && messageOf(obstacle),
    connection,
    group,
    layout,
    wanted,
  ];
  return a !== undefined && isDeepStrictEqual(gist(a), gist(b));
}

/**
 * The one writer of Topologies. It plans a whole database at a time and never waits on a storage unit: the
 * reconcilers of units and rules do that, hand in what they find, and report the verdicts.
 */
export class Publisher {
  readonly #context: Context;
  readonly #databases = new Map<string, Database>();
  readonly #queue = new WorkQueue((name) => this.#handle(name), 4);

  constructor(context: Context) {
    this.#context = context;
    const { cache, signal } = context;
    cache.subscribe('LogicalDatabase', (change) => this.#follow(change, isEdit), signal);
    cache.subscribe('StorageUnit', (change) => this.#follow(change, affectsSeniority), signal);
    cache.subscribe('ReadwriteSplittingRule', (change) => this.#follow(change, affectsSeniority), signal);
    cache.subscribe('ShardingRule', (change) => this.#follow(change, affectsSeniority), signal);
    cache.subscribe('Topology', (change) => this.#follow(change, isEdit), signal);
    subscribeToJobs(cache, (change) => this.#followJob(change), signal);
    for (const { spec } of cache.list('LogicalDatabase')) this.#queue.add(spec.name);
    for (const kind of ['ReadwriteSplittingRule', 'ShardingRule', 'Topology'] as const) {
      for (const { spec } of cache.list(kind)) this.#queue.add(spec.database);
    }
  }

  stop(): Promise<void> {
    return this.#queue.stop();
  }

  /** What is published. Throws whatever keeps it from being up to date. */
  topology(database: string): Topology['spec'] | undefined {
    const { failure, writer } = this.#databases.get(database) ?? {};
    if (failure) throw failure;
    return writer?.live;
  }

  /** Undefined until this generation has been planned; the resource then gets a pass. */
  verdict(database: string, member: Member): Verdict | undefined {
    this.topology(database);
    return this.#databases.get(database)?.verdicts.get(versionOf(member));
  }

  reportVetted(database: string, member: StorageUnit | ReadwriteSplittingRule): void {
    this.#database(database).vetted.add(versionOf(member));
    this.#queue.add(database);
  }

  /** The layouts that a unit has on record. */
  reportSurvey(database: string, unit: string, records: readonly TableLayout[]): void {
    if (this.#database(database).findings.noteSurvey(unit, records)) this.#queue.add(database);
  }

  /** The layout that the units have on record for a rule's table. */
  recorded({ spec }: ShardingRule): TableLayout | undefined {
    return this.#databases.get(spec.database)?.findings.resharded.get(spec.table);
  }

  reportFound(rule: ShardingRule, layout: TableLayout | undefined): void {
    this.#database(rule.spec.database).findings.noteFound(rule, layout);
    this.#queue.add(rule.spec.database);
  }

  /** The rule may leave this layout. Unless that is sealed, its writers are held first. */
  reportVacancy(rule: ShardingRule, layout: TableLayout, isSealed: boolean): void {
    const { vacancies, writer } = this.#database(rule.spec.database);
    vacancies.open(rule, layout, isSealed, writer.live?.version ?? 0);
    this.#queue.add(rule.spec.database);
  }

  reportUnderHold(rule: ShardingRule, hold: Claim, isEmpty: boolean): void {
    this.#database(rule.spec.database).vacancies.settle(rule, hold, isEmpty);
    this.#queue.add(rule.spec.database);
  }

  reportEncrypted(name: string, tables: readonly EncryptedTable[]): void {
    const database = this.#database(name);
    database.encrypted = newestEncryption([...database.encrypted, ...tables]);
    this.#queue.add(name);
  }

  #follow<R extends Related>(change: Change<R>, matters: (change: Change<R>) => boolean): void {
    const name = databaseOf(change.resource);
    if (name !== undefined && matters(change)) this.#queue.add(name);
  }

  #followJob(change: Change<Job>): void {
    const { resource: job, before } = change;
    if (!isEdit(change) && before && sameJson(wishesOf(before), wishesOf(job))) return;
    // A job puts rows into tables that were found empty.
    const database = this.#database(job.spec.database);
    database.vacancies.voidAll();
    database.gathering?.abort();
    database.isUrgent = true;
    this.#queue.add(job.spec.database);
  }

  #database(name: string): Database {
    const database = this.#databases.get(name) ?? {
      writer: new TopologyWriter(this.#context.store, name),
      verdicts: new Map(),
      vetted: new Set(),
      vacancies: new Vacancies(),
      findings: new Findings(),
      encrypted: [],
    };
    this.#databases.set(name, database);
    return database;
  }

  async #handle(name: string): Promise<Requeue> {
    const database = this.#database(name);
    // A plan costs as much as the database is large. Changes gather for as long, so a burst of them stays linear.
    database.gathering = new AbortController();
    if (!database.isUrgent) await pause(database.verdicts.size / 2, database.gathering.signal);
    database.isUrgent = false;
    try {
      this.#deliver(name, database, await this.#publish(name, database));
      const mayLapse = database.lostAt !== undefined || database.writer.live?.claims?.some(isRuleHold);
      return mayLapse ? LOOK_AGAIN_MS : undefined;
    } catch (error) {
      if (failedWith(error, 'Conflict', 'AlreadyExists', 'NotFound')) return AFTER_FAILURE;
      // While the store is away, no status could be written, and what is live has not changed.
      if (!failedWith(error, 'Unavailable')) this.#fail(name, database, error);
      else this.#context.log.warn(messageOf(error), { database: name });
      return AFTER_FAILURE;
    }
  }

  async #publish(name: string, database: Database): Promise<Verdict[]> {
    const { store, cache, signal } = this.#context;
    const { writer } = database;
    await writer.read();
    const declarations = bySeniority(cache.list('LogicalDatabase').filter(({ spec }) => spec.name === name));
    const inputs = this.#gather(name, database, declarations[0]);
    let next = plan(inputs);
    const isLoss = writer.live !== undefined && takesAway(writer.live, next.content);
    if (!database.trustsCache || isLoss) {
      // A job that the cache has yet to hear of may depend on it.
      const jobs = await freshJobs(store, name, isLoss ? undefined : inputs.jobs);
      database.trustsCache = isDeepStrictEqual(revisionsOf(jobs), revisionsOf(inputs.jobs));
      next = plan({ ...inputs, jobs });
    }
    signal.throwIfAborted();
    if (awaitsRecords(database, next.content))
      return next.verdicts.filter(({ resource }) => resource.kind === 'StorageUnit');
    const needed = inputs.declared || next.content.storageUnits.length > 0;
    await (needed ? writer.write(next.content, declarations[0]?.status?.topologyVersion ?? 0) : writer.remove());
    database.findings.notePublished(next.content.tables);
    database.vacancies.notePublished(next.content.claims);
    return next.verdicts;
  }

  #gather(
    name: string,
    { writer, vetted, findings, vacancies, encrypted }: Database,
    declaration?: LogicalDatabase,
  ): PlanInputs {
    const { cache, enqueue } = this.#context;
    const belongs = ({ spec }: Member | Job): boolean => spec.database === name;
    const [units, rules] = [cache.list('StorageUnit').filter(belongs), cache.list('ShardingRule').filter(belongs)];
    const groups = cache.list('ReadwriteSplittingRule').filter(belongs);
    const present = new Map([...units, ...groups, ...rules].map((member) => [versionOf(member), member]));
    for (const version of vetted) if (!present.has(version)) vetted.delete(version);
    for (const rule of vacancies.expire()) enqueue('ShardingRule', rule);
    return {
      database: name,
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

  #deliver(name: string, database: Database, verdicts: Verdict[]): void {
    const { verdicts: earlier, failure } = database;
    database.verdicts = new Map(verdicts.map((verdict) => [versionOf(verdict.resource), verdict]));
    database.failure = undefined;
    for (const [version, verdict] of database.verdicts) {
      const { kind, metadata } = verdict.resource;
      if (failure || !sameVerdict(earlier.get(version), verdict)) this.#context.enqueue(kind, metadata.name);
    }
    this.#wake(name, ['LogicalDatabase']);
    if (!database.writer.live && verdicts.length === 0 && database.vetted.size === 0) this.#databases.delete(name);
  }

  #fail(name: string, database: Database, error: unknown): void {
    const known = database.failure !== undefined && messageOf(database.failure) === messageOf(error);
    database.failure = error;
    if (!known) this.#wake(name, ['LogicalDatabase', 'StorageUnit', 'ReadwriteSplittingRule', 'ShardingRule']);
  }

  #wake(name: string, kinds: ('LogicalDatabase' | Member['kind'])[]): void {
    const { cache, enqueue } = this.#context;
    enqueue('Topology', resourceName(name));
    for (const resource of kinds.flatMap((kind) => cache.list(kind))) {
      if (databaseOf(resource) === name) enqueue(resource.kind, resource.metadata.name);
    }
  }
}

import { isDeepStrictEqual } from 'node:util';
import type { Claim } from '../../api/claim.ts';
import type { EncryptedTable } from '../../api/encrypted-table.ts';
import { messageOf } from '../../api/errors.ts';
import type { Job } from '../../api/jobs.ts';
import type { LogicalDatabase } from '../../api/logical-database.ts';
import { resourceName } from '../../api/names.ts';
import type { ReadwriteSplittingRule } from '../../api/readwrite-splitting-rule.ts';
import type { ShardingRule } from '../../api/sharding-rule.ts';
import type { StorageUnit } from '../../api/storage-unit.ts';
import type { TableLayout, Topology } from '../../api/topology.ts';
import { pause } from '../../runtime/signals.ts';
import { type Change, isEdit } from '../../store/cache.ts';
import { failedWith } from '../../store/store.ts';
import { affectsSeniority } from '../duplicates.ts';
import { subscribeToJobs } from '../jobs/watching.ts';
import { sameJson } from '../pass.ts';
import type { Context } from '../reconciler.ts';
import { AFTER_FAILURE, type Requeue, WorkQueue } from '../work-queue.ts';
import { newestEncryption } from './encryption-plan.ts';
import { versionOf, wishesOf } from './freshness.ts';
import type { Verdict } from './plan.ts';
import { type Member, Publication } from './publication.ts';

const LOOK_AGAIN_MS = 500;

type Related = Member | LogicalDatabase | Topology;

function databaseOf(resource: Related): string | undefined {
  return resource.kind === 'LogicalDatabase' ? resource.spec.name : resource.spec.database;
}

interface Database {
  publication: Publication;
  /** By version of a unit or rule. */
  verdicts: Map<string, Verdict>;
  failure?: unknown;
  /** A job waits for the next plan, perhaps with writes held. */
  isUrgent?: boolean;
  gathering?: AbortController;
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
    const { failure, publication } = this.#databases.get(database) ?? {};
    if (failure) throw failure;
    return publication?.writer.live;
  }

  /** Undefined until this generation has been planned; the resource then gets a pass. */
  verdict(database: string, member: Member): Verdict | undefined {
    this.topology(database);
    return this.#databases.get(database)?.verdicts.get(versionOf(member));
  }

  /** Whether status that only mirrors the Topology should wait. Its resource gets a pass afterwards. */
  isHushed(database: string): boolean {
    return this.#databases.get(database)?.publication.hush.isOn ?? false;
  }

  reportVetted(database: string, member: StorageUnit | ReadwriteSplittingRule): void {
    this.#database(database).publication.vetted.add(versionOf(member));
    this.#queue.add(database);
  }

  /** The layouts that a unit has on record. */
  reportSurvey(database: string, unit: string, records: readonly TableLayout[]): void {
    if (this.#database(database).publication.findings.noteSurvey(unit, records)) this.#queue.add(database);
  }

  /** The layout that the units have on record for a rule's table. */
  recorded({ spec }: ShardingRule): TableLayout | undefined {
    return this.#databases.get(spec.database)?.publication.findings.resharded.get(spec.table);
  }

  reportFound(rule: ShardingRule, layout: TableLayout | undefined): void {
    this.#database(rule.spec.database).publication.findings.noteFound(rule, layout);
    this.#queue.add(rule.spec.database);
  }

  /** The rule may leave this layout. Unless that is sealed, its writers are held first. */
  reportVacancy(rule: ShardingRule, layout: TableLayout, isSealed: boolean): void {
    const { vacancies, writer } = this.#database(rule.spec.database).publication;
    vacancies.open(rule, layout, isSealed, writer.live?.version ?? 0);
    this.#queue.add(rule.spec.database);
  }

  reportUnderHold(rule: ShardingRule, hold: Claim, isEmpty: boolean): void {
    this.#database(rule.spec.database).publication.vacancies.settle(rule, hold, isEmpty);
    this.#queue.add(rule.spec.database);
  }

  reportEncrypted(name: string, tables: readonly EncryptedTable[]): void {
    const { publication } = this.#database(name);
    publication.encrypted = newestEncryption([...publication.encrypted, ...tables]);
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
    database.publication.vacancies.voidAll();
    database.gathering?.abort();
    database.isUrgent = true;
    this.#queue.add(job.spec.database);
  }

  #database(name: string): Database {
    const database = this.#databases.get(name) ?? {
      publication: new Publication(this.#context, name),
      verdicts: new Map(),
    };
    this.#databases.set(name, database);
    return database;
  }

  async #handle(name: string): Promise<Requeue> {
    const database = this.#database(name);
    // A plan costs as much as the database is large. Changes gather for as long, so a burst of them stays linear.
    database.gathering = new AbortController();
    if (!database.isUrgent) await pause(database.verdicts.size / 2, database.gathering.signal);
    const { publication } = database;
    const isInHaste = (database.isUrgent || publication.hush.isOn) && !database.failure;
    database.isUrgent = false;
    try {
      this.#deliver(name, database, await (isInHaste ? publication.publishInHaste() : publication.publish()));
      return publication.mayLapse ? LOOK_AGAIN_MS : undefined;
    } catch (error) {
      if (failedWith(error, 'Conflict', 'AlreadyExists', 'NotFound')) return AFTER_FAILURE;
      // While the store is away, no status could be written, and what is live has not changed.
      if (!failedWith(error, 'Unavailable')) this.#fail(name, database, error);
      else this.#context.log.warn(messageOf(error), { database: name });
      return AFTER_FAILURE;
    }
  }

  #deliver(name: string, database: Database, verdicts: Verdict[]): void {
    const { verdicts: earlier, failure } = database;
    const { hush, writer, vetted } = database.publication;
    database.verdicts = new Map(verdicts.map((verdict) => [versionOf(verdict.resource), verdict]));
    database.failure = undefined;
    for (const [version, verdict] of database.verdicts) {
      const { kind, metadata } = verdict.resource;
      if (failure || !sameVerdict(earlier.get(version), verdict)) hush.enqueue(kind, metadata.name);
    }
    this.#wake(name, database, ['LogicalDatabase']);
    if (!writer.live && verdicts.length === 0 && vetted.size === 0) this.#databases.delete(name);
  }

  #fail(name: string, database: Database, error: unknown): void {
    const known = database.failure !== undefined && messageOf(database.failure) === messageOf(error);
    database.failure = error;
    if (!known)
      this.#wake(name, database, ['LogicalDatabase', 'StorageUnit', 'ReadwriteSplittingRule', 'ShardingRule']);
  }

  #wake(name: string, { publication: { hush } }: Database, kinds: ('LogicalDatabase' | Member['kind'])[]): void {
    const { cache } = this.#context;
    hush.enqueue('Topology', resourceName(name));
    for (const resource of kinds.flatMap((kind) => cache.list(kind))) {
      if (databaseOf(resource) === name) hush.enqueue(resource.kind, resource.metadata.name);
    }
  }
}

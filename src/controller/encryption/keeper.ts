import { hashOf } from '../../api/digest.ts';
import type { EncryptRule } from '../../api/encrypt-rule.ts';
import { ENGINE_CONFIG_NAME, jobSettings } from '../../api/engine-config.ts';
import { messageOf, WaitingError } from '../../api/errors.ts';
import { claimantOf, isFinished } from '../../api/jobs.ts';
import { resourceName } from '../../api/names.ts';
import { SCHEMA_VERSION_ANNOTATION } from '../../api/topology.ts';
import { type Keeping, keep } from '../../pipeline/wash/keep.ts';
import { Site, type WashPlan, type WashProgress } from '../../pipeline/wash/site.ts';
import { isEdit } from '../../store/cache.ts';
import type { Publisher } from '../configuration/publisher.ts';
import { liveTopology } from '../jobs/endpoints.ts';
import { endingOf, requeueFor } from '../outcome.ts';
import type { Context } from '../reconciler.ts';
import { type Requeue, WorkQueue } from '../work-queue.ts';
import { hasStragglers, washHost } from './host.ts';
import { findEncryptRule, resolveWashPlan, type TableRef } from './plan.ts';

/** Tables and keys may change where no watch sees it. */
const LOOK_AGAIN_MS = 300_000;
const REPORT_MS = 500;
const WAITING_MS = 5000;
const SOON_MS = 50;

/** Where a table stands. */
type State = { keeping: Keeping } | { error: unknown } | { claimant: string };

type Finding = State & { rule: string | undefined };

const versionOf = (rule: EncryptRule | undefined): string | undefined =>
  rule && `${rule.metadata.uid} ${rule.metadata.generation}`;

const keyOf = ({ database, table }: TableRef): string => JSON.stringify([database, table]);

/**
 * Looks after every encrypted table while no job does, with or without a rule: so deleting a rule or a job needs no
 * finalizer to leave a table in order. Only the leader runs it.
 */
export class Keeper {
  readonly #context: Context;
  readonly #publisher: Publisher;
  readonly #queue = new WorkQueue((key) => this.#handle(key), 8);
  readonly #findings = new Map<string, Finding>();
  /** By table: a hash of all that its last look depended on. */
  readonly #seen = new Map<string, string>();
  readonly #looks = new Map<string, AbortController>();

  constructor(context: Context, publisher: Publisher) {
    this.#context = context;
    this.#publisher = publisher;
    const { cache, signal } = context;
    for (const kind of ['Topology', 'Secret', 'StorageUnit'] as const) {
      cache.subscribe(kind, () => this.#review(), signal);
    }
    cache.subscribe(
      'ShardingRule',
      ({ resource, before = resource }) =>
        [resource, before].some(({ spec }) => this.#seen.has(keyOf(spec))) && this.#review(),
      signal,
    );
    cache.subscribe('EncryptRule', (change) => isEdit(change) && this.#review(), signal);
    cache.subscribe(
      'MigrationJob',
      (change) => (isEdit(change) || isFinished(change.resource)) && this.#review(),
      signal,
    );
    let stragglers = hasStragglers(cache);
    const noticeStragglers = (): void => {
      if (stragglers === hasStragglers(cache)) return;
      stragglers = !stragglers;
      this.#review();
    };
    cache.subscribe('ComputeNode', noticeStragglers, signal);
    this.#review();
  }

  /** Undefined until this version of the rule has had a look; it then gets a pass. */
  finding(rule: EncryptRule): Finding | undefined {
    const finding = this.#findings.get(keyOf(rule.spec));
    return finding?.rule === versionOf(rule) ? finding : undefined;
  }

  stop(): Promise<void> {
    return this.#queue.stop();
  }

  #review(): void {
    const { cache } = this.#context;
    const published = cache
      .list('Topology')
      .flatMap(({ spec }) => spec.encryptedTables?.map(({ name }) => ({ database: spec.database, table: name })) ?? []);
    const tables = new Map(
      [...cache.list('EncryptRule').map(({ spec }) => spec), ...published].map((ref) => [keyOf(ref), ref]),
    );
    for (const key of this.#seen.keys())
      if (!tables.has(key)) for (const map of [this.#seen, this.#findings]) map.delete(key);
    for (const [key, ref] of tables) {
      const inputs = this.#inputsOf(ref);
      if (this.#seen.get(key) === inputs) continue;
      this.#seen.set(key, inputs);
      if (this.#claimant(ref)) this.#looks.get(key)?.abort();
      this.#queue.add(key);
    }
  }

  #inputsOf(ref: TableRef): string {
    const { cache } = this.#context;
    const rule = findEncryptRule(cache, ref);
    const topology = cache.get('Topology', resourceName(ref.database));
    const algorithms =
      rule?.spec.columns.flatMap((column) => [column.cipher, column.assistedQuery, column.likeQuery]) ?? [];
    const forms = topology?.spec.encryptedTables
      ?.find(({ name }) => name === ref.table)
      ?.columns.flatMap((each) => each.forms);
    const given = algorithms.flatMap((each) => Object.values(each?.algorithm.secretProperties ?? {}));
    const pinned = forms?.flatMap(({ algorithm }) => algorithm?.keysSecretRef ?? []) ?? [];
    let plan: unknown;
    try {
      plan = resolveWashPlan(cache, topology?.spec, ref);
    } catch (error) {
      plan = messageOf(error);
    }
    return hashOf([
      versionOf(rule),
      plan,
      this.#migrationInto(ref),
      given.map(({ name }) => cache.get('Secret', name)?.metadata.resourceVersion),
      pinned.some(({ name }) => !cache.get('Secret', name)),
      topology?.metadata.annotations?.[SCHEMA_VERSION_ANNOTATION],
      topology?.spec.claims?.find(({ tables }) => tables.includes(ref.table))?.job,
      forms?.some(({ role }) => role === 'Stamp') && hasStragglers(cache),
    ]);
  }

  /** A rule waits for a migration that is yet to fill its table, and is then applied to the rows that it brought. */
  #migrationInto({ database, table }: TableRef): string | undefined {
    const jobs = this.#context.cache.list('MigrationJob');
    const job = jobs.find(
      (each) => !isFinished(each) && each.spec.database === database && each.spec.target.table === table,
    );
    return job && claimantOf(job);
  }

  /** From the Publisher itself, which has granted a claim before its job records anything. */
  #claimant({ database, table }: TableRef): string | undefined {
    try {
      return this.#publisher.topology(database)?.claims?.find(({ tables }) => tables.includes(table))?.job;
    } catch {
      return undefined;
    }
  }

  async #handle(key: string): Promise<Requeue> {
    if (!this.#seen.has(key)) return undefined;
    const [database = '', table = ''] = JSON.parse(key) as string[];
    const ref = { database, table };
    const { cache, signal, log } = this.#context;
    const rule = findEncryptRule(cache, ref);
    const state = await this.#stateOf(ref, rule).catch((error: unknown): State => {
      const claimant = this.#claimant(ref);
      return claimant ? { claimant } : { error };
    });
    if (signal.aborted || !state) return SOON_MS;
    this.#report(key, rule, state);
    if (!('error' in state)) return LOOK_AGAIN_MS;
    if (state.error instanceof WaitingError) return WAITING_MS;
    if (!rule) log.warn(messageOf(state.error), ref);
    return requeueFor(endingOf(state.error));
  }

  /** Undefined if it is too early to tell. */
  async #stateOf(ref: TableRef, rule: EncryptRule | undefined): Promise<State | undefined> {
    const { cache } = this.#context;
    const topology = this.#publisher.topology(ref.database);
    // The Publisher has yet to learn what the cache already has, be it its own last write.
    if ((topology?.version ?? 0) < (liveTopology(cache, ref.database)?.version ?? 0)) return undefined;
    const keeping = this.#claimant(ref) ? undefined : await this.#look(resolveWashPlan(cache, topology, ref), rule);
    const claimant = this.#claimant(ref) ?? this.#migrationInto(ref);
    return claimant ? { claimant } : keeping && { keeping };
  }

  async #look(plan: WashPlan, rule: EncryptRule | undefined): Promise<Keeping | undefined> {
    const { cache, signal } = this.#context;
    const key = keyOf(plan);
    const look = new AbortController();
    this.#looks.set(key, look);
    const progress: WashProgress = { rowsCopied: 0, rowsEstimated: 0, chunksCopied: 0, warnings: [] };
    const tell = (): void => {
      if (progress.waitingFor) this.#report(key, rule, { error: new WaitingError('Changing', progress.waitingFor) });
    };
    const telling = setInterval(tell, REPORT_MS);
    const host = washHost(this.#context, plan, {
      progress,
      signal: AbortSignal.any([signal, look.signal]),
      settings: () => jobSettings(cache.get('EngineConfig', ENGINE_CONFIG_NAME)?.spec.encrypting),
      ask: async (entry) => this.#publisher.reportEncrypted(plan.database, [entry]),
    });
    try {
      return await Site.visit(plan, host, async (site) => {
        const isAwaited = this.#migrationInto(plan) !== undefined;
        if (this.#claimant(plan) || (isAwaited && site.parts.length > 0)) return undefined;
        return keep(site, isAwaited ? undefined : rule?.spec);
      });
    } finally {
      clearInterval(telling);
      this.#looks.delete(key);
    }
  }

  #report(key: string, rule: EncryptRule | undefined, state: State): void {
    this.#findings.set(key, { ...state, rule: versionOf(rule) });
    if (rule) this.#context.enqueue(rule.kind, rule.metadata.name);
  }
}

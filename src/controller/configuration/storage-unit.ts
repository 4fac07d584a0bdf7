import { isDeepStrictEqual } from 'node:util';
import { renameUnits, writeUnitOf } from '../../api/data-sources.ts';
import { StalledError } from '../../api/errors.ts';
import { type Connection, engineOf, mixedEngines, type StorageUnit } from '../../api/storage-unit.ts';
import type { Endpoint } from '../../database/endpoint.ts';
import { probe, tablesHoldingRows } from '../../database/inspect.ts';
import { readPlacements } from '../../pipeline/resharding/placements.ts';
import { readEncryptedTables } from '../../pipeline/wash/known.ts';
import { unlessAborted } from '../../runtime/signals.ts';
import { isEdit } from '../../store/cache.ts';
import { addressOf, resolveEndpoint, usesSecret } from '../../store/endpoints.ts';
import { bySeniority, duplicateOf, findStorageUnit, wakeRivals } from '../duplicates.ts';
import type { Outcome } from '../outcome.ts';
import { type Pass, sameJson } from '../pass.ts';
import type { Context, Reconciler } from '../reconciler.ts';
import { awaitResolution, refuseToLeaveTransactions, transactionsNeeding } from '../transactions/needed-units.ts';
import { missingDatabase } from './plan.ts';
import type { Publisher } from './publisher.ts';
import { nameSome, tablesOn } from './table-plan.ts';

const PROBE_INTERVAL_MS = 60_000;

export class StorageUnitReconciler implements Reconciler<StorageUnit> {
  readonly kind = 'StorageUnit';
  readonly cleanup: NonNullable<Reconciler<StorageUnit>['cleanup']> = {
    isOwed: (unit) => transactionsNeeding(this.#context.cache, unit).length > 0,
    run: async ({ resource }) => awaitResolution(this.#context.cache, resource),
  };
  readonly #context: Context;
  readonly #publisher: Publisher;

  constructor(context: Context, publisher: Publisher) {
    this.#context = context;
    this.#publisher = publisher;
    const { cache, signal } = context;
    wakeRivals(context, this.kind, (a, b) => a.spec.name === b.spec.name && a.spec.database === b.spec.database);
    cache.subscribe(
      'Secret',
      ({ resource }) => this.#wake(({ spec }) => usesSecret(spec.connection, resource.metadata.name)),
      signal,
    );
    cache.subscribe(
      'LogicalDatabase',
      (change) => {
        const { resource, before } = change;
        const isNews = !sameJson(resource.status?.unresolvedTransactions, before?.status?.unresolvedTransactions);
        if (isEdit(change) || isNews) this.#wake(({ spec }) => spec.database === resource.spec.name);
      },
      signal,
    );
  }

  async reconcile(pass: Pass<StorageUnit>): Promise<Outcome | undefined> {
    const { cache } = this.#context;
    const { database, name, connection } = pass.resource.spec;
    const senior = findStorageUnit(cache, database, name);
    if (senior && senior.metadata.uid !== pass.resource.metadata.uid) {
      pass.status.connection = undefined;
      throw duplicateOf(senior, `the storage unit ${name}`);
    }
    if (database !== undefined) return this.#publish(database, pass);
    const connected = await this.#probe(resolveEndpoint(cache, name, connection), pass);
    pass.status.connection = connection;
    return connected;
  }

  async #publish(database: string, pass: Pass<StorageUnit>): Promise<Outcome | undefined> {
    const { cache } = this.#context;
    const { name, connection } = pass.resource.spec;
    const declared = cache
      .list('LogicalDatabase')
      .some(({ spec, metadata }) => spec.name === database && !metadata.deletionTimestamp);
    if (!declared) throw missingDatabase(database);
    const verdict = this.#publisher.verdict(database, pass.resource);
    if (!verdict) return undefined;
    if (verdict.obstacle) throw verdict.obstacle;
    const live = verdict.connection;
    pass.status.connection = live;

    this.#refuseOtherEngine(database, pass.resource);
    const endpoint = resolveEndpoint(cache, name, connection);
    const connected = await this.#probe(endpoint, pass);
    if (live && addressOf(live) !== addressOf(connection)) {
      const [branches, old] = [
        transactionsNeeding(cache, pass.resource),
        (): Endpoint => resolveEndpoint(cache, name, live),
      ];
      await refuseToLeaveTransactions(branches, old, endpoint, this.#context.signal);
      await this.#refuseToLeaveRows(database, live, endpoint);
    }
    await this.#survey(database, endpoint);
    if (isDeepStrictEqual(live, connection)) return connected;
    // No proxy may reach a table before it knows which of its columns hold ciphertext.
    this.#publisher.reportEncrypted(database, await readEncryptedTables(endpoint, database, this.#context.signal));
    this.#publisher.reportVetted(database, pass.resource);
    return undefined;
  }

  /** The live units decide; before any is live, the oldest does. */
  #refuseOtherEngine(database: string, { spec: { name, connection } }: StorageUnit): void {
    const live = this.#publisher.topology(database)?.storageUnits ?? [];
    const declared = this.#context.cache.list(this.kind).filter(({ spec }) => spec.database === database);
    const model = live.length > 0 ? live.find((unit) => unit.name !== name) : bySeniority(declared)[0]?.spec;
    if (!model || engineOf(model.connection) === engineOf(connection)) return;
    throw new StalledError('MixedEngines', mixedEngines(database, name, model));
  }

  async #probe(endpoint: Endpoint, pass: Pass<StorageUnit>): Promise<Outcome> {
    const { serverVersion } = await unlessAborted(probe(endpoint), this.#context.signal);
    pass.status.serverVersion = serverVersion;
    const message = `Connected to ${addressOf(endpoint.connection)}.`;
    return { state: 'ready', reason: 'Connected', message, requeueMs: PROBE_INTERVAL_MS };
  }

  /** The record of a layout whose tables have been dropped counts no more. */
  async #survey(database: string, endpoint: Endpoint): Promise<void> {
    const { cache, signal } = this.#context;
    const isReadUnit = cache
      .list('ReadwriteSplittingRule')
      .some(({ spec }) => spec.database === database && spec.readUnits.includes(endpoint.unit));
    const records = await readPlacements([endpoint], database, signal).catch((error) => {
      // A read unit's user need not be allowed to read them, as its write unit has the same.
      if (isReadUnit) return new Map<string, never>();
      throw error;
    });
    const layouts = [...records.values()].filter(({ present }) => present).map(({ layout }) => layout);
    this.#publisher.reportSurvey(database, endpoint.unit, layouts);
  }

  /** A new address is right after a failover or a move, and wrong if it leads to a database without the rows. */
  async #refuseToLeaveRows(database: string, live: Connection, wanted: Endpoint): Promise<void> {
    const { cache, signal } = this.#context;
    const { tables: layouts = [], readwriteGroups: groups } = this.#publisher.topology(database) ?? {};
    // A read unit has the tables of its write unit.
    const holder = groups?.find(({ readUnits }) => readUnits.includes(wanted.unit))?.writeUnit ?? wanted.unit;
    const onUnits = layouts.map((layout) => renameUnits(layout, (name) => writeUnitOf(groups, name)));
    const tables = tablesOn(holder, onUnits);
    const filled = new Set(await unlessAborted(tablesHoldingRows(wanted, tables), signal));
    const empty = tables.filter((table) => !filled.has(table));
    if (empty.length === 0) return;
    const askOldServer = async (): Promise<string[]> =>
      tablesHoldingRows(resolveEndpoint(cache, wanted.unit, live), empty);
    // After a failover the old server cannot be asked.
    const left = await unlessAborted(
      askOldServer().catch(() => []),
      signal,
    );
    if (left.length === 0) return;
    throw new StalledError(
      'RowsLeftBehind',
      `There are rows in ${nameSome(left)} at ${addressOf(live)}, and none at ${addressOf(wanted.connection)}. ` +
        'The earlier address stays live. Undo the edit, or copy the rows first.',
    );
  }

  #wake(concerns: (unit: StorageUnit) => boolean): void {
    const { cache, enqueue } = this.#context;
    for (const unit of cache.list(this.kind)) if (concerns(unit)) enqueue(this.kind, unit.metadata.name);
  }
}

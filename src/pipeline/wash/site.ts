import { setTimeout } from 'node:timers/promises';
import { hashOf } from '../../api/digest.ts';
import type { EncryptedTable } from '../../api/encrypted-table.ts';
import type { JobSettings } from '../../api/engine-config.ts';
import { type Engine, engineOf } from '../../api/storage-unit.ts';
import type { TableLayout } from '../../api/topology.ts';
import type { Session } from '../../database/dialect.ts';
import type { Endpoint } from '../../database/endpoint.ts';
import { describeTable, type Table } from '../../database/table.ts';
import type { StoredColumn, WashSql } from '../../database/wash.ts';
import { washSqlOf } from '../../database/wash-sql.ts';
import { Connector } from '../connector.ts';
import { fenced, Target, type TargetUnit, targetUnit } from '../target.ts';
import { Keyring, type Vault } from './keyring.ts';
import { decodeRecord, type EncryptionRecord, NO_RECORD, RECORD_FORMAT } from './record.ts';

const RETRY_MS = 250;
const LAST_RETRY_MS = 2000;

/** Where one logical table is. */
export interface WashPlan {
  database: string;
  table: string;
  /** The write unit of every data source, as the proxies order them. */
  endpoints: Endpoint[];
  /** By write unit. */
  replicas: Record<string, Endpoint[]>;
  /** Its nodes name write units. A single table may have none. */
  layout: TableLayout | undefined;
}

export interface WashProgress {
  /** What is being done, or the goal that was reached. */
  phase?: 'Preparing' | 'Prepared' | 'Filling' | 'Indexing' | 'Verifying' | 'Synced' | 'Applied';
  /** In words. */
  waitingFor?: string;
  /** The pass over the rows that is under way. */
  stage?: string;
  rowsCopied: number;
  rowsEstimated: number;
  chunksCopied: number;
  warnings: string[];
}

/** What the work needs of the operator. */
export interface WashHost {
  vault: Vault;
  progress: WashProgress;
  signal: AbortSignal;
  settings(): JobSettings;
  /** What the proxies were last told. */
  published(): EncryptedTable | undefined;
  /** Returns once no live proxy can act on an earlier revision any more. */
  publish(table: EncryptedTable): Promise<void>;
  /** Whether a proxy was lost, which may yet come back with an earlier revision. */
  hasStragglers(): boolean;
}

export interface Unit extends TargetUnit {
  sql: WashSql;
  endpoint: Endpoint;
}

/** One physical table. */
export interface Part {
  unit: Unit;
  table: Table;
  columns: Map<string, StoredColumn>;
}

export const describePart = ({ unit, table }: Part): string =>
  `${describeTable(table)} in storage unit ${unit.endpoint.unit}`;

/** The users' tables of these names, in any schema. */
export async function tablesIn({ session }: Unit, names: readonly string[]): Promise<Table[]> {
  const tables: (Table | undefined)[] = [];
  for (const name of await session.dialect.findTables(session, names))
    tables.push(await session.dialect.readTable(session, name));
  return tables.filter((table) => table !== undefined);
}

/** Jobs and rules share one checkpoint a table, so each shuts out all others. */
const checkpointName = ({ database, table }: WashPlan): string => `enc${hashOf([database, table]).slice(0, 32)}`;

/** One table's databases and its record, for the time of one run. */
export class Site {
  readonly plan: WashPlan;
  readonly host: WashHost;
  readonly engine: Engine;
  readonly connector: Connector;
  units: Unit[] = [];
  parts: Part[] = [];
  /** Some nodes of the layout have no table, and others do. */
  isPartial = false;
  record = NO_RECORD;
  keyring: Keyring;
  /** Some unit lacks the latest record. */
  isScattered = false;
  /** The highest revision in any unit. */
  #stored = 0;
  #epoch: Promise<string> | undefined;

  private constructor(plan: WashPlan, host: WashHost, connector: Connector) {
    this.plan = plan;
    this.host = host;
    this.connector = connector;
    this.engine = plan.endpoints[0] ? engineOf(plan.endpoints[0].connection) : 'PostgreSQL';
    this.keyring = new Keyring(host.vault, {});
  }

  static visit<T>(plan: WashPlan, host: WashHost, work: (site: Site) => Promise<T>): Promise<T> {
    return Connector.forRun({ id: checkpointName(plan), incarnation: '' }, host.signal).during(async (connector) => {
      const site = new Site(plan, host, connector);
      site.units = await Promise.all(plan.endpoints.map((endpoint) => site.open(endpoint, connector)));
      await site.#readRecord();
      await site.refresh();
      return work(site);
    });
  }

  async open(endpoint: Endpoint, connector: Connector): Promise<Unit> {
    const session: Session = await connector.open(endpoint);
    return { ...targetUnit(session, checkpointName(this.plan)), sql: washSqlOf(session), endpoint };
  }

  get entry(): EncryptedTable {
    return { name: this.plan.table, revision: this.record.revision, columns: this.record.columns };
  }

  /** Reads the catalogs. */
  async refresh(): Promise<void> {
    const { layout, table: name } = this.plan;
    const found = await Promise.all(
      this.units.map(async (unit) => {
        const names = layout?.nodes.filter((node) => node.unit === unit.endpoint.unit).map(({ table }) => table);
        const parts: Part[] = [];
        for (const table of await tablesIn(unit, names ?? [name])) {
          const columns = await unit.sql.readColumns(table);
          parts.push({ unit, table, columns: new Map(columns.map((column) => [column.name, column])) });
        }
        return parts.sort((a, b) => (describeTable(a.table) < describeTable(b.table) ? -1 : 1));
      }),
    );
    this.parts = layout ? found.flat() : (found.find((parts) => parts.length > 0) ?? []);
    this.isPartial = this.parts.length > 0 && this.parts.length < (layout?.nodes.length ?? 0);
  }

  get partNames(): EncryptionRecord['parts'] {
    return this.parts.map(({ unit, table }) => ({ unit: unit.endpoint.unit, table: table.table }));
  }

  /** For changes: units at once, and the parts of one in turn. */
  async eachPart(work: (part: Part) => Promise<void>): Promise<void> {
    await this.takeOver();
    await Promise.all(
      this.units.map(async (unit) => {
        for (const part of this.parts) if (part.unit === unit) await work(part);
      }),
    );
  }

  /** A part with a row that has a value in each of `set`, and in none of `unset`. A missing column has no values. */
  async partWithRow(set: readonly string[] = [], unset: readonly string[] = []): Promise<Part | undefined> {
    for (const part of this.parts) {
      const exists = (column: string): boolean => part.columns.has(column);
      if (set.every(exists) && (await part.unit.sql.hasRow(part.table, set, unset.filter(exists)))) return part;
    }
    return undefined;
  }

  /** Shuts out every other runner, once. Nothing is changed before. */
  takeOver(): Promise<string> {
    this.#epoch ??= this.#seize();
    return this.#epoch;
  }

  async #seize(): Promise<string> {
    const sessions = this.units.map(({ session }) => session);
    const epoch = await new Target(sessions, checkpointName(this.plan)).takeOver();
    if ((await this.#readCopies()).some(({ revision }) => revision > this.#stored)) throw this.#overtaken();
    return epoch;
  }

  /** Removes the checkpoint. */
  async leave(): Promise<void> {
    const epoch = await this.#epoch;
    if (epoch === undefined) return;
    await Promise.all(this.units.map((unit) => fenced(unit, epoch, () => unit.checkpoint.remove())));
    this.#epoch = undefined;
  }

  /** Runs DDL until it gets its lock, and lets the application through between the attempts. */
  async alter(part: Part, ddl: (sql: WashSql, table: Table) => Promise<void>): Promise<void> {
    const { unit, table } = part;
    const epoch = await this.takeOver();
    for (let delay = RETRY_MS; ; delay = Math.min(2 * delay, LAST_RETRY_MS)) {
      try {
        await fenced(unit, epoch, async () => {});
        await ddl(unit.sql, table);
        this.host.progress.waitingFor = undefined;
        return;
      } catch (error) {
        if (!unit.sql.isBusy(error)) throw error;
      }
      this.host.progress.waitingFor = `An open transaction keeps ${describePart(part)} from being altered.`;
      await setTimeout(delay * (0.5 + Math.random()), undefined, { signal: this.connector.signal });
    }
  }

  /** Records the next revision. The first unit decides between rivals. */
  async save(changes: Partial<EncryptionRecord>): Promise<void> {
    await this.takeOver();
    const next = { ...this.record, ...changes, revision: this.record.revision + 1 };
    const columns = [...next.columns, ...(next.change?.target.columns ?? [])];
    next.keyChecks = { ...next.keyChecks, ...(await this.keyring.pin(columns.flatMap(({ forms }) => forms))) };
    const stored = { table: this.plan.table, format: RECORD_FORMAT, state: JSON.stringify(next) };
    const store = ({ sql }: Unit): Promise<boolean> =>
      sql.saveRecord(this.plan.database, stored, next.revision, this.#stored);
    const [first, ...others] = this.units;
    if (!first || !(await store(first))) throw this.#overtaken();
    await Promise.all(others.map(store));
    this.record = next;
    this.#stored = next.revision;
    this.isScattered = false;
  }

  #readCopies(): Promise<EncryptionRecord[]> {
    return Promise.all(
      this.units.map(async ({ sql }) => {
        const stored = (await sql.readRecords(this.plan.database)).find(({ table }) => table === this.plan.table);
        return stored ? decodeRecord(stored) : NO_RECORD;
      }),
    );
  }

  /** The databases know what they hold, also after a restore. Only if they say nothing do the proxies' forms count. */
  async #readRecord(): Promise<void> {
    const { revision = 0, columns = [] } = this.host.published() ?? {};
    const copies = await this.#readCopies();
    const latest = copies.reduce((a, b) => (b.revision > a.revision ? b : a), NO_RECORD);
    this.#stored = latest.revision;
    this.record = {
      ...latest,
      revision: Math.max(revision, latest.revision),
      ...(latest === NO_RECORD && { columns }),
    };
    this.isScattered = copies.some((copy) => copy.revision < this.record.revision);
    this.keyring = new Keyring(this.host.vault, latest.keyChecks);
  }

  #overtaken(): Error {
    return new Error(`Another runner has changed the encryption of ${this.plan.table}.`);
  }
}

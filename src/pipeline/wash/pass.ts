import { setTimeout } from 'node:timers/promises';
import { hashOf } from '../../api/digest.ts';
import { StalledError } from '../../api/errors.ts';
import type { ChunkRecord } from '../../database/checkpoint.ts';
import { Links } from '../../database/links.ts';
import type { Key, KeyRange } from '../../database/row-text.ts';
import { countCompensations, outwaitUndoable } from '../../database/unresolved-transactions.ts';
import type { Rows } from '../../database/wash.ts';
import type { Connector } from '../connector.ts';
import { fenced } from '../target.ts';
import { runLimited, Throttle } from '../throttle.ts';
import { awaitTransactions } from './advance.ts';
import { columnsOf, fillRows, type Recipe, verifyRows } from './batch.ts';
import { BadValue } from './codec.ts';
import { describePart, type Part, type Site, type Unit } from './site.ts';

/** The application may have to wait for a batch's row locks, and a batch is held in memory. */
const FIRST_BATCH_ROWS = 100;
const MAX_BATCH_ROWS = 4000;
const MAX_BATCH_CHARACTERS = 2_000_000;
const FIRST_RETRY_MS = 10;
const LAST_RETRY_MS = 1000;
const UNDOABLE_PATIENCE_MS = 100;

type Purpose = 'fill' | 'verify';

/** What a unit's checkpoint holds beside its chunks. */
interface PassState {
  /** Passes count for one revision and one set of tables. */
  scope: string;
  filled?: boolean;
  running?: Purpose;
}

interface Chunk {
  part: Part;
  lower: Key | undefined;
  record: ChunkRecord;
}

export function keyProblem(part: Part): StalledError {
  const remedy = 'Add a primary key that is not deferrable or generated.';
  return new StalledError('NoUsableKey', `${describePart(part)} has no key by which to go through its rows. ${remedy}`);
}

function charactersIn({ columns }: Rows): number {
  let sum = 1;
  for (const values of columns) for (const value of values) sum += value?.length ?? 0;
  return sum;
}

async function* interleave<T>(sources: AsyncIterator<T>[]): AsyncGenerator<T> {
  for (let source = sources.shift(); source; source = sources.shift()) {
    const { done, value } = await source.next();
    if (done) continue;
    sources.push(source);
    yield value;
  }
}

/** Goes through all rows once, in chunks that a later run resumes by. */
class Pass {
  readonly #site: Site;
  readonly #purpose: Purpose;
  readonly #recipes: readonly Recipe[];
  readonly #epoch: string;
  readonly #connector: Connector;
  readonly #throttle: Throttle;
  readonly #links: Links;
  readonly #idle: Unit[] = [];

  constructor(site: Site, purpose: Purpose, recipes: readonly Recipe[], epoch: string) {
    this.#site = site;
    this.#purpose = purpose;
    this.#recipes = recipes;
    this.#epoch = epoch;
    this.#connector = site.connector.child();
    this.#links = new Links(this.#connector.options.name, this.#connector.options.signal);
    this.#throttle = new Throttle(() => site.host.settings(), this.#connector.signal);
  }

  run(units: readonly Unit[]): Promise<void> {
    const chunks = interleave(units.map((unit) => this.#tasksOf(unit)));
    return this.#connector.during(() => runLimited(chunks, () => this.#throttle.settings().read.workerThread));
  }

  /** Chunks are numbered through the parts of a unit, and one without an upper end is the last of its part. */
  async *#tasksOf(unit: Unit): AsyncGenerator<() => Promise<void>> {
    const saved = await unit.checkpoint.chunks();
    let chunk = 0;
    for (const part of this.#site.parts.filter((each) => each.unit === unit && each.table.key.length > 0)) {
      let lower: Key | undefined;
      do {
        const record = saved[chunk] ?? (await this.#cut(part, chunk, lower));
        const next = { part, lower, record };
        if (record.rows === undefined) yield () => this.#work(next);
        else this.#count(record.rows, 1);
        lower = record.upper;
        chunk++;
      } while (lower !== undefined);
    }
  }

  async #cut({ unit, table }: Part, chunk: number, lower: Key | undefined): Promise<ChunkRecord> {
    const { session, checkpoint } = unit;
    const size = this.#throttle.settings().read.shardingSize;
    const { upper } = await session.dialect.narrowRange(session, table, { lower, upper: undefined }, size);
    const record = { chunk, upper, rows: undefined };
    await fenced(unit, this.#epoch, () => checkpoint.saveChunk(record));
    return record;
  }

  async #work({ part: { unit: home, ...rest }, lower, record }: Chunk): Promise<void> {
    const position = this.#idle.findIndex(({ endpoint }) => endpoint === home.endpoint);
    const [idle] = position < 0 ? [] : this.#idle.splice(position, 1);
    const unit = idle ?? (await this.#site.open(home.endpoint, this.#connector));
    const range = { lower, upper: record.upper };
    let [rows, size] = [0, FIRST_BATCH_ROWS];
    for (let isLast = false; !isLast; ) {
      const { read, write } = this.#throttle.settings();
      const limit = Math.min(size, write.batchSize, read.qps === undefined ? size : read.batchSize);
      // The last row of a batch is where the next begins, so the database alone compares keys.
      const batch = await this.#persist({ ...rest, unit }, range, limit + 1);
      isLast = batch.length <= limit;
      if (!isLast) range.lower = batch.keyOf(limit);
      const done = Math.min(batch.length, limit);
      rows += done;
      this.#count(done, 0);
      size = Math.min(4 * size, MAX_BATCH_ROWS, Math.ceil((limit * MAX_BATCH_CHARACTERS) / charactersIn(batch)));
      await this.#throttle.read(done);
    }
    await fenced(unit, this.#epoch, () => unit.checkpoint.saveChunk({ ...record, rows }));
    this.#count(0, 1);
    this.#idle.push(unit);
  }

  /** Busy rows are tried again in a new transaction, so no lock is held while one is awaited. */
  async #persist(part: Part, range: KeyRange, limit: number): Promise<Rows> {
    const { progress } = this.#site.host;
    for (let delay = 0; ; delay = Math.min(LAST_RETRY_MS, 2 * delay || FIRST_RETRY_MS)) {
      let rows: Rows | undefined;
      const attempt = async (): Promise<void> => {
        rows = await this.#attempt(part, range, limit);
      };
      await (this.#purpose === 'fill' ? this.#throttle.write(attempt) : attempt());
      if (delay === LAST_RETRY_MS) {
        progress.waitingFor = rows
          ? undefined
          : `An open or unresolved transaction holds rows of ${describePart(part)}.`;
      }
      if (rows) return rows;
      await setTimeout(delay, undefined, { signal: this.#connector.signal });
    }
  }

  async #attempt(part: Part, range: KeyRange, limit: number): Promise<Rows | undefined> {
    const { sql, checkpoint, session, endpoint } = part.unit;
    await checkpoint.beginFenced(this.#epoch);
    const request = [part.table, columnsOf(this.#recipes), range, limit] as const;
    const writable = this.#purpose === 'fill' ? await sql.readToWrite(...request) : undefined;
    const rows = writable ?? (await sql.read(...request));
    try {
      if (!writable) verifyRows(this.#recipes, rows);
      const isDone = !writable || (await fillRows(this.#recipes, part, writable));
      // A compensation would take our write for someone else's, and stop.
      const place = { endpoint, tables: [part.table.table] };
      const isInDoubt = writable && (await outwaitUndoable(this.#links, place, UNDOABLE_PATIENCE_MS));
      await (isInDoubt ? sql.rollBack() : session.commit());
      return isDone && !isInDoubt ? rows : undefined;
    } catch (error) {
      if (!sql.isBusy(error)) throw error instanceof BadValue ? error.in(part, rows) : error;
      await sql.rollBack();
      return undefined;
    }
  }

  #count(rows: number, chunks: number): void {
    this.#site.host.progress.rowsCopied += rows;
    this.#site.host.progress.chunksCopied += chunks;
  }
}

async function saveState(site: Site, units: readonly Unit[], state: Omit<PassState, 'scope'>): Promise<void> {
  const epoch = await site.takeOver();
  const save = async ({ checkpoint }: Unit): Promise<void> => {
    await checkpoint.forgetChunks();
    await checkpoint.saveState({ scope: scopeOf(site), ...state });
  };
  await Promise.all(units.map((unit) => fenced(unit, epoch, () => save(unit))));
}

const scopeOf = (site: Site): string => hashOf([site.record.change, site.partNames]);

export async function goThroughRows(site: Site, purpose: Purpose, recipes: readonly Recipe[]): Promise<void> {
  const { progress } = site.host;
  // A compensation may put back a row that the fill has not seen.
  if (purpose === 'verify') await awaitTransactions(site);
  const epoch = await site.takeOver();
  const units: Unit[] = [];
  for (const unit of site.units) {
    const stored = (await unit.checkpoint.read())?.state as PassState | undefined;
    const state = stored?.scope === scopeOf(site) ? stored : undefined;
    if (purpose === 'fill' && state?.filled) continue;
    if (state?.running !== purpose) await saveState(site, [unit], { filled: state?.filled, running: purpose });
    units.push(unit);
  }
  if (units.length === 0) return;
  let rowsEstimated = 0;
  for (const part of site.parts.filter(({ unit }) => units.includes(unit))) {
    const { unit, table } = part;
    if (table.key.length === 0 && (await unit.sql.hasRow(table, []))) throw keyProblem(part);
    rowsEstimated += await unit.session.dialect.estimateRows(unit.session, table);
  }
  Object.assign(progress, { stage: 'copying', rowsCopied: 0, chunksCopied: 0, rowsEstimated });
  if (recipes.length > 0) await new Pass(site, purpose, recipes, epoch).run(units);
  await saveState(site, units, { filled: purpose === 'fill' });
  progress.stage = 'passed';
}

function compensations({ units, connector }: Site): Promise<bigint> {
  const endpoints = units.map(({ endpoint }) => endpoint);
  return connector
    .child()
    .during(({ options }) => countCompensations(new Links(options.name, options.signal), endpoints));
}

/**
 * A fill that empties these columns. A row that a BASE branch had deleted is missed, and may come back with its value.
 * So it ends only when all branches that were in doubt during a look at the rows have ended, and none was undone.
 */
export async function eraseColumns(site: Site, columns: readonly string[], recipes: readonly Recipe[]): Promise<void> {
  await goThroughRows(site, 'fill', recipes);
  for (let known = 0n; ; ) {
    await awaitTransactions(site);
    const count = await compensations(site);
    if (count === known) return;
    known = count;
    for (const column of columns) {
      if (!(await site.partWithRow([column]))) continue;
      await forgetPasses(site);
      await goThroughRows(site, 'fill', recipes);
    }
  }
}

/** The next fill begins anew. */
export function forgetPasses(site: Site): Promise<void> {
  return saveState(site, site.units, {});
}

import type { Storage } from '../database/change-log.ts';
import type { ChunkRecord } from '../database/checkpoint.ts';
import type { Session } from '../database/dialect.ts';
import type { Endpoint } from '../database/endpoint.ts';
import type { KeyRange } from '../database/row-text.ts';
import { type Connector, forUnit } from './connector.ts';
import { type Origin, quietly, type Run, requireSameStructure } from './run.ts';
import type { Glimpse } from './state.ts';
import { fenced, Target, targetUnit } from './target.ts';
import { runLimited } from './throttle.ts';
import { transfer } from './transfer.ts';

interface Chunk {
  number: number;
  /** The index of the table that it is read from. */
  origin: number;
  range: KeyRange;
  /** The units that have yet to commit it. */
  units: string[];
}

/** The sessions that copy one chunk at a time. */
interface Lane {
  /** By unit, opened as they are needed. */
  readers: Map<string, Session>;
  target: Target;
}

/** Where the chunk after this one begins. */
function after(chunk: Chunk | undefined): { origin: number; lower: KeyRange['lower'] } {
  if (!chunk) return { origin: 0, lower: undefined };
  const { upper } = chunk.range;
  return { origin: upper === undefined ? chunk.origin + 1 : chunk.origin, lower: upper };
}

/** The chunks that earlier runs planned, and the rows in those that they finished. */
export async function readChunks(run: Run): Promise<{ planned: Chunk[]; finished: number; rows: number }> {
  const { target, state } = run;
  const recordsByUnit = new Map<string, Map<number, ChunkRecord>>();
  await Promise.all(
    (state.stage === 'copying' ? target.units : [target.home]).map(async ({ session, checkpoint }) => {
      recordsByUnit.set(session.unit, new Map((await checkpoint.chunks()).map((record) => [record.chunk, record])));
    }),
  );
  const result = { planned: [] as Chunk[], finished: 0, rows: 0 };
  for (const { chunk, upper, rows } of recordsByUnit.get(target.home.session.unit)?.values() ?? []) {
    const units = [...recordsByUnit].filter(([, own]) => own.get(chunk)?.rows === undefined).map(([unit]) => unit);
    const { origin, lower } = after(result.planned.at(-1));
    result.planned.push({ number: chunk, origin, range: { lower, upper }, units });
    if (units.length > 0) continue;
    result.finished++;
    result.rows += rows ?? 0;
  }
  return result;
}

/** A chunk's bounds are saved before any of its rows, so that every unit and every later run means the same by it. */
async function* unfinishedChunks(run: Run, planned: readonly Chunk[]): AsyncGenerator<Chunk> {
  yield* planned.filter((chunk) => chunk.units.length > 0);
  const { home } = run.target;
  const units = run.flow.targets.map(({ unit }) => unit);
  let chunk = planned.at(-1);
  for (let number = planned.length; ; number++) {
    const { origin, lower } = after(chunk);
    const shard = run.origins[origin]?.shard;
    if (!shard) return;
    const [session, rows] = [forUnit(run.sources, shard.node.unit), run.throttle.settings().read.shardingSize];
    const range = await run.dialect.narrowRange(session, shard, { lower, upper: undefined }, rows);
    await fenced(home, run.epoch, () =>
      home.checkpoint.saveChunk({ chunk: number, upper: range.upper, rows: undefined }),
    );
    chunk = { number, origin, range, units };
    yield chunk;
  }
}

class Copier {
  readonly #run: Run;
  readonly #connector: Connector;
  readonly #idle: Lane[] = [];
  /** Lanes add to the state in turn. */
  #noted = Promise.resolve();

  constructor(run: Run, connector: Connector) {
    this.#run = run;
    this.#connector = connector;
  }

  async copy(chunk: Chunk): Promise<void> {
    const run = this.#run;
    const origin = run.origins[chunk.origin] as Origin;
    const { route, shard } = origin;
    const lane = this.#idle.pop() ?? {
      readers: new Map<string, Session>(),
      target: new Target(await this.#connector.openAll(run.flow.targets), run.flow.id),
    };
    const { unit } = shard.node;
    const session = lane.readers.get(unit) ?? (await this.#connector.open(forUnit(run.flow.sources, unit)));
    lane.readers.set(unit, session);
    const units = chunk.units.map((name) => lane.target.unit(name));
    await lane.target.transaction(run.epoch, async () => {
      await Promise.all(units.map((each) => quietly(run, each)));
      await session.begin();
      const rows = await transfer(run, route, [{ session, shard, selection: chunk.range }], units, (read) => {
        run.progress.rowsCopied += read;
      });
      // The reader still has its locks, so every partition that it read from is still attached.
      const [storage] = (await run.dialect.readStorage(session, [shard])) as [Storage];
      this.#noted = this.#noted.then(() => this.#note(origin, storage));
      await this.#noted;
      await session.commit();
      const record = { chunk: chunk.number, upper: chunk.range.upper, rows };
      await Promise.all(units.map(({ checkpoint }) => checkpoint.saveChunk(record)));
    });
    run.progress.chunksCopied++;
    this.#idle.push(lane);
  }

  /** A file counts as known only once the checkpoint has it, or another lane might commit rows from it before. */
  async #note(origin: Origin, storage: Storage): Promise<void> {
    const run = this.#run;
    requireSameStructure(origin, storage);
    const { glimpsedFiles = [] } = run.state;
    const unknown = Object.entries(storage.files)
      .filter(([part, file]) => run.state.storage[origin.index]?.files[part] !== file)
      .map(([part, file]): Glimpse => [origin.index, part, file])
      .filter((glimpse) => !glimpsedFiles.some((seen) => seen.every((field, at) => field === glimpse[at])));
    if (unknown.length === 0) return;
    const state = { ...run.state, glimpsedFiles: [...glimpsedFiles, ...unknown] };
    const home = targetUnit(await this.#connector.open(run.flow.targets[0] as Endpoint), run.flow.id);
    await fenced(home, run.epoch, () => home.checkpoint.saveState(state));
    run.state = state;
    home.session.close();
  }
}

/** Copies the tables in key ranges, in parallel. Each unit commits a chunk together with the record of it. */
export async function copy(run: Run): Promise<void> {
  const { planned } = await readChunks(run);
  await run.connector.child().during((connector) => {
    const copier = new Copier(run, connector);
    async function* tasks(): AsyncGenerator<() => Promise<void>> {
      for await (const chunk of unfinishedChunks(run, planned)) yield () => copier.copy(chunk);
    }
    return runLimited(tasks(), () => run.throttle.settings().read.workerThread);
  });
}

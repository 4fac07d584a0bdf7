import type { CheckMethod, Difference } from '../api/consistency-check.ts';
import { StalledError } from '../api/errors.ts';
import { describeNode } from '../api/topology.ts';
import type { Session } from '../database/dialect.ts';
import { describeKey, type Key, type KeyRange } from '../database/row-text.ts';
import { describeTable } from '../database/table.ts';
import { type Connector, forUnit } from './connector.ts';
import { outlastDuplicates } from './duplicates.ts';
import type { Follower } from './follow.ts';
import { RangeCheck, type Report } from './range-check.ts';
import type { Route } from './route.ts';
import { type Run, targetShardsIn } from './run.ts';

const MAX_NAMED_DIFFERENCES = 100;

/** A check after a whole number of chunks. It can be stored and resumed from. */
export interface CheckProgress {
  rowsChecked: number;
  differenceCount: number;
  differences: Difference[];
  /** A key. Where a job has several tables: the number of one, then a colon and a key unless it is at the start. */
  resumeFrom?: string;
}

interface Bookmark {
  route: number;
  lower: Key | undefined;
}

/** Snapshots of source and target that should be equal. The job goes on following while they are compared. */
export class Comparison {
  readonly #run: Run;
  readonly #connector: Connector;
  readonly #sources: readonly Session[];
  readonly #targets: readonly Session[];

  private constructor(run: Run, connector: Connector, sources: Session[], targets: Session[]) {
    this.#run = run;
    this.#connector = connector;
    this.#sources = sources;
    this.#targets = targets;
  }

  /** After a round the target equals that round's snapshots, until the next one. */
  static pin(run: Run, follower: Follower, parent: Connector): Promise<Comparison> {
    return outlastDuplicates(run, async () => {
      const connector = parent.child();
      try {
        const holding = run.flow.targets.filter(({ unit }) => targetShardsIn(run, unit).length > 0);
        const [sources, targets] = await Promise.all([connector.openAll(run.flow.sources), connector.openAll(holding)]);
        await follower.tryRound(sources);
        await Promise.all(targets.map((one) => run.dialect.openSnapshot(one, targetShardsIn(run, one.unit))));
        return new Comparison(run, connector, sources, targets);
      } catch (error) {
        connector.close();
        throw error;
      }
    });
  }

  /** Yields after each chunk. The last progress has no `resumeFrom`. */
  async *compare(method: CheckMethod, from: CheckProgress): AsyncGenerator<CheckProgress> {
    const passed = new Set<string | undefined>();
    let progress = from;
    do {
      const { route: position, lower } = this.#bookmark(progress.resumeFrom);
      const route = this.#run.routes[position] as Route;
      const range = await this.#nextRange(route, lower, method.chunkRows);
      const resumeFrom = this.#written({
        route: range.upper === undefined ? position + 1 : position,
        lower: range.upper,
      });
      if (passed.has(resumeFrom)) throw unordered(route);
      passed.add(resumeFrom);
      const next = { ...progress, differences: [...progress.differences], resumeFrom };
      const report: Report = (type, key, shard) => {
        if (next.differenceCount++ >= MAX_NAMED_DIFFERENCES) return;
        next.differences.push({
          type,
          key: describeKey(route.table.key, key),
          node: shard && describeNode(shard.node),
        });
      };
      const { shards, isSharded } = route.placement;
      let rows = 0;
      for (const copy of isSharded ? [shards] : shards.map((shard) => [shard])) {
        const check = new RangeCheck(route, { sources: this.#sources, targets: this.#targets }, copy, range);
        rows = (method.checksums ? await check.agreeingRows() : undefined) ?? (await check.compareRows(report));
      }
      await this.#run.throttle.read(rows);
      progress = { ...next, rowsChecked: next.rowsChecked + rows };
      yield progress;
    } while (progress.resumeFrom !== undefined);
  }

  close(): void {
    this.#connector.close();
  }

  #bookmark(resumeFrom: string | undefined): Bookmark {
    if (this.#run.routes.length === 1 || resumeFrom === undefined) return { route: 0, lower: resumeFrom };
    const [, route, lower] = /^(\d+)(?::(.*))?$/s.exec(resumeFrom) ?? [];
    return { route: Number(route), lower };
  }

  #written({ route, lower }: Bookmark): string | undefined {
    const { length } = this.#run.routes;
    if (length === 1 || route === length) return lower;
    return lower === undefined ? `${route}` : `${route}:${lower}`;
  }

  /** Each source in turn cuts the range down to its share of the rows, so that all together hold no more. */
  async #nextRange({ sources }: Route, lower: Key | undefined, rows: number): Promise<KeyRange> {
    let range: KeyRange = { lower, upper: undefined };
    for (const shard of sources) {
      const session = forUnit(this.#sources, shard.node.unit);
      range = await this.#run.dialect.narrowRange(session, shard, range, Math.ceil(rows / sources.length));
    }
    return range;
  }
}

function unordered({ table }: Route): StalledError {
  return new StalledError(
    'CannotCompare',
    `The shards of ${describeTable(table)} sort its keys in different orders. Give the key columns one collation.`,
  );
}

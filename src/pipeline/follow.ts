import type { Storage } from '../database/change-log.ts';
import type { Session } from '../database/dialect.ts';
import { linesOf } from '../database/row-block.ts';
import { describeTable } from '../database/table.ts';
import { type Connector, forUnit } from './connector.ts';
import { outlastDuplicates } from './duplicates.ts';
import { Replacement } from './replacement.ts';
import type { Route } from './route.ts';
import { type Origin, quietly, type Run } from './run.ts';
import { SourceLog, savedPositions, type View } from './source-log.ts';
import type { JobState } from './state.ts';
import { Target } from './target.ts';

/** Whether rows that the target has may have changed or gone without a word in the log. */
function changedUnlogged({ storage, glimpsedFiles = [] }: JobState, { index }: Origin, now: Storage): boolean {
  const known = storage[index];
  return (
    now.structure !== known?.structure ||
    Object.entries(known.files).some(([part, file]) => now.files[part] !== file) ||
    glimpsedFiles.some(([origin, part, file]) => origin === index && now.files[part] !== file) ||
    Object.entries(known.labels).some(([value, label]) => now.labels[value] !== label)
  );
}

/** A follower's connections. A round that fails ends them all, and the next goes on from the checkpoint. */
interface Link {
  connector: Connector;
  readers: Session[];
  logs: SourceLog[];
  target: Target;
}

/** Follows the sources in rounds. The logs say only which keys changed; their rows are read from snapshots. */
export class Follower {
  readonly #run: Run;
  #link: Link | undefined;

  constructor(run: Run) {
    this.#run = run;
  }

  get hasWork(): boolean {
    return this.#link?.logs.some((log) => log.hasWork) ?? true;
  }

  /** Makes the target equal to the sources as they are now. Returns the number of keys that changed. */
  round(): Promise<number> {
    return outlastDuplicates(this.#run, () => this.tryRound());
  }

  /** A single try at a round. If readers are given, its snapshots stay open in them. */
  async tryRound(readers?: readonly Session[]): Promise<number> {
    this.#link ??= await this.#connect();
    const link = this.#link;
    try {
      const changed = await this.#round(link, readers ?? link.readers);
      if (!readers) await Promise.all(link.readers.map((reader) => reader.commit()));
      return changed;
    } catch (error) {
      link.connector.close();
      this.#link = undefined;
      throw error;
    }
  }

  async #connect(): Promise<Link> {
    const run = this.#run;
    const connector = run.connector.child();
    const [readers, markers, writers] = await Promise.all([
      connector.openAll(run.flow.sources),
      connector.openAll(run.flow.sources),
      connector.openAll(run.flow.targets),
    ]);
    const target = new Target(writers, run.flow.id);
    // The last round's commit may still be on its way.
    await target.each(({ checkpoint }) => checkpoint.outwait());
    const positionOf = await savedPositions(run, target);
    const logs = markers.map((session) => new SourceLog(run, connector, session, positionOf));
    return { connector, readers, logs, target };
  }

  async #round({ logs, target }: Link, readers: readonly Session[]): Promise<number> {
    const run = this.#run;
    const startedAt = performance.now();
    let { state } = run;
    await target.transaction(run.epoch, async () => {
      const [views] = await Promise.all([
        Promise.all(logs.map((log) => log.view(readers))),
        target.each((unit) => quietly(run, unit)),
      ]);
      const changed = await this.#apply(logs, views, readers, target);
      const storage: Storage[] = [];
      for (const [{ index }, now] of views.flatMap((view) => view.storage)) storage[index] = now;
      state = {
        ...state,
        storage,
        glimpsedFiles: undefined,
        changesApplied: state.changesApplied + changed,
        lastChangeTime: changed > 0 ? new Date().toISOString() : state.lastChangeTime,
      };
      const positions = Object.fromEntries(logs.map(({ log, position }) => [log.name, position]));
      await target.each(({ checkpoint }) => checkpoint.savePositions(positions));
      await target.home.checkpoint.saveState(state);
    });
    for (const log of logs) log.acknowledge();
    const changed = state.changesApplied - run.state.changesApplied;
    run.state = state;
    const { changesApplied, lastChangeTime } = state;
    Object.assign(run.progress, { changesApplied, lastChangeTime, matchedAt: startedAt });
    return changed;
  }

  async #apply(logs: SourceLog[], views: View[], readers: readonly Session[], target: Target): Promise<number> {
    const run = this.#run;
    const replacements = new Map(run.routes.map((route) => [route, new Replacement(run, route, target)]));
    const replacementOf = (route: Route): Replacement => replacements.get(route) as Replacement;
    for (const [origin, now] of views.flatMap((view) => view.storage)) {
      const replacement = replacementOf(origin.route);
      replacement.reloads ||= changedUnlogged(run.state, origin, now);
      await this.#addAttached(origin, now, forUnit(readers, origin.shard.node.unit), replacement);
    }
    // In turn, as a full replacement writes to the target. The streams read ahead meanwhile.
    for (const [at, log] of logs.entries()) {
      await log.read(views[at] as View, ({ route, shard }, { keys, keyless }) => {
        route.noteChanges(shard, keys);
        replacementOf(route).reloads ||= keyless === true;
        return replacementOf(route).add(keys);
      });
    }
    let changed = 0;
    for (const [{ table }, replacement] of replacements) {
      if (replacement.reloads) {
        const name = describeTable(table);
        run.notify('Reloading', `${name} was altered, truncated or rewritten, or lost a partition; copying it again.`);
      }
      changed += await replacement.finish(readers);
    }
    return changed;
  }

  /** A table that was attached as a partition brings rows that were never logged for us. */
  async #addAttached(origin: Origin, now: Storage, reader: Session, replacement: Replacement): Promise<void> {
    if (replacement.reloads) return;
    const known = this.#run.state.storage[origin.index]?.files ?? {};
    for (const part of Object.keys(now.files).filter((candidate) => !(candidate in known))) {
      for await (const block of this.#run.dialect.readPartitionKeys(reader, origin.shard, part)) {
        await replacement.add(linesOf(block));
      }
    }
  }
}

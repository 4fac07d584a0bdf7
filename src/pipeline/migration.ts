import type { BuildStage } from '../database/definition.ts';
import type { Session } from '../database/dialect.ts';
import { describeTable } from '../database/table.ts';
import { build, madeShards } from './build.ts';
import { type Builder, catchUp } from './catch-up.ts';
import { Comparison } from './check.ts';
import { Connector, evictOtherRunners } from './connector.ts';
import { withConflictingKeys } from './duplicates.ts';
import type { Follower } from './follow.ts';
import { logName, type MigrationPlan, runnerScope } from './plan.ts';
import { preflight, requireFreeAndEmpty } from './preflight.ts';
import { Problems, requireSourceTable, warningsFor } from './problems.ts';
import type { Route } from './route.ts';
import { type Run, saveState } from './run.ts';
import { checkpointLost } from './source-log.ts';
import { openRun, requireResumable, type StartOptions } from './start.ts';
import { type JobState, newState } from './state.ts';
import { fenced, Target } from './target.ts';
import { Throttle } from './throttle.ts';

export interface MigrationOptions extends StartOptions {
  /** A commit has begun, so a checkpoint that says committed is this job's and not an earlier one's. */
  acceptCommitted: boolean;
}

/** A migration whose target has caught up with its source. Call one method at a time. */
export interface SyncedMigration {
  /** Changes are waiting for a round. */
  readonly hasWork: boolean;
  round(): Promise<void>;
  compare(): Promise<Comparison>;
  /** Drains the log and, if `confirm` then agrees, commits. The caller still owes a `cleanUp`. */
  commit(confirm: () => Promise<boolean>): Promise<boolean>;
}

/** The target tables of a flow from one table. */
class MigratedTables implements Builder {
  readonly #run: Run;
  readonly #route: Route;
  readonly #source: Session;

  constructor(run: Run) {
    this.#run = run;
    this.#route = run.routes[0] as Route;
    this.#source = run.sources[0] as Session;
  }

  async claim(): Promise<void> {
    const { dialect, target, epoch } = this.#run;
    const definition = await dialect.readDefinition(this.#source, this.#route.table);
    await target.each(async (unit) => {
      const { session, checkpoint } = unit;
      const claimed = new Set((await checkpoint.claims()).map((claim) => claim.table));
      for (const shard of this.#route.placement.shardsIn(session.unit).filter(({ table }) => !claimed.has(table))) {
        await fenced(unit, epoch, async () => {
          await dialect.installCheckpoints(session);
          const exists = (await dialect.readTable(session, shard)) !== undefined;
          if (exists) await requireFreeAndEmpty(session, shard);
          else await dialect.createTable(session, definition, shard);
          await checkpoint.claim(shard, !exists);
        });
      }
    });
  }

  afterCopy(): Promise<void> {
    return this.#build(['afterCopy']);
  }

  afterCatchUp(): Promise<void> {
    return this.#build(['afterCatchUp']);
  }

  async warnings(): Promise<string[]> {
    const { table, placement } = this.#route;
    return warningsFor(await this.#run.dialect.readDefinition(this.#source, table), placement);
  }

  async commit(follower: Follower, confirm: () => Promise<boolean>): Promise<boolean> {
    const run = this.#run;
    await follower.round();
    await this.#build(['beforeCopy', 'afterCopy', 'afterCatchUp']);
    await follower.round();
    if (!(await confirm())) return false;
    const stillWritten = (await follower.round()) > 0;
    await this.#build(['atCommit']);
    const warnings = await this.#drift();
    if (stillWritten) {
      const name = describeTable(this.#route.table);
      warnings.push(`${name} was still being written at the commit; later writes are not on the target.`);
    }
    run.progress.warnings.push(...warnings);
    for (const warning of warnings) run.notify('TargetDiffers', warning);
    await this.#continueSequences();
    await saveState(run, { stage: 'committed' });
    return true;
  }

  async #build(stages: readonly BuildStage[]): Promise<void> {
    const definition = await this.#run.dialect.readDefinition(this.#source, this.#route.table);
    await build(this.#run, this.#route, definition, stages);
  }

  /** What was changed in the source's definition during the job, and not in the tables that the job made. */
  async #drift(): Promise<string[]> {
    const { dialect, target } = this.#run;
    const [shard] = await madeShards(this.#run, this.#route);
    if (!shard) return [];
    const built = await dialect.readDefinition(target.unit(shard.node.unit).session, shard);
    return dialect.describeDrift(await dialect.readDefinition(this.#source, this.#route.table), built);
  }

  /** Sequences are not in the change log, so they are read once the last change is in. */
  async #continueSequences(): Promise<void> {
    const { dialect, target, epoch } = this.#run;
    const { table, placement } = this.#route;
    const values = await dialect.readSequenceValues(this.#source, table);
    if (values.length === 0) return;
    await target.each(async (unit) => {
      for (const shard of placement.shardsIn(unit.session.unit)) {
        await fenced(unit, epoch, () =>
          dialect.continueSequences(unit.session, shard, values, placement.shareOf(shard)),
        );
      }
    });
  }
}

async function connectAll(plan: MigrationPlan, connector: Connector): Promise<[Session, Target]> {
  const problems = new Problems();
  const attempts = [plan.source, ...plan.targets].map((endpoint) => problems.attempt(() => connector.open(endpoint)));
  const opened = await Promise.all(attempts);
  problems.throwIfAny();
  const [source, ...sessions] = opened as [Session, ...Session[]];
  return [source, new Target(sessions, plan.id)];
}

async function begin(plan: MigrationPlan, source: Session, target: Target, epoch: string): Promise<JobState> {
  const { schema, table, key } = await requireSourceTable(source, plan.table);
  const from = { name: table, type: 'Single' as const, nodes: [{ unit: source.unit, table }] };
  const state = newState(logName(plan), [{ schema, from, to: plan.layout, key: key.map(({ name }) => name) }]);
  await target.each((unit) => fenced(unit, epoch, () => unit.checkpoint.clear()));
  await fenced(target.home, epoch, () => target.home.checkpoint.saveState(state));
  return state;
}

/** Takes a job over, or begins it after a preflight. Returns nothing if it was committed already. */
async function start(plan: MigrationPlan, connector: Connector, options: MigrationOptions): Promise<Run | undefined> {
  const [source, target] = await connectAll(plan, connector);
  const ongoing = (state: JobState | undefined): JobState | undefined =>
    state?.stage === 'committed' ? undefined : state;
  const found = await target.readState();
  if (found?.stage === 'committed' && options.acceptCommitted) return undefined;
  if (!ongoing(found)) {
    if (options.mustResume) throw checkpointLost(target.home.session.unit);
    await preflight(plan, source, target);
  }
  await options.beforeChanges();
  const epoch = await target.takeOver();
  await evictOtherRunners(source, runnerScope(plan));

  // The runner that was just shut out may have got further.
  const latest = ongoing(await target.readState());
  if (ongoing(found) && !latest) throw new Error('The job was ended by another runner.');
  const state = latest ?? (await begin(plan, source, target, epoch));
  requireResumable(state, [plan.layout]);
  const { id, incarnation, targets } = plan;
  const flow = { id, incarnation, sources: [plan.source], targets, moves: state.moves, logName: () => state.logName };
  const { progress, notify } = options;
  const throttle = new Throttle(options.settings, connector.signal);
  return openRun({ flow, connector, sources: [source], target, epoch, throttle, progress, notify, state });
}

/**
 * Begins or resumes a migration, and hands it to `whileSynced` once the target has caught up.
 * Any failure ends the run with all its connections; the next run goes on from the checkpoint.
 */
export async function migrate(
  plan: MigrationPlan,
  options: MigrationOptions,
  whileSynced: (migration: SyncedMigration) => Promise<void>,
): Promise<void> {
  let started: Run | undefined;
  try {
    await Connector.forRun(plan, options.signal).during(async (connector) => {
      const run = await start(plan, connector, options);
      if (!run) {
        options.progress.stage = 'committed';
        return;
      }
      started = run;
      const tables = new MigratedTables(run);
      run.progress.warnings = await tables.warnings();
      const follower = await catchUp(run, tables);
      await whileSynced({
        get hasWork() {
          return follower.hasWork;
        },
        round: async () => void (await follower.round()),
        compare: () => Comparison.pin(run, follower, connector),
        commit: (confirm) => tables.commit(follower, confirm),
      });
    });
  } catch (error) {
    throw started ? await withConflictingKeys(error, started, options.signal) : error;
  }
}

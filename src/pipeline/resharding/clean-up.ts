import { setTimeout } from 'node:timers/promises';
import { StalledError } from '../../api/errors.ts';
import { type DataNode, describeNode } from '../../api/topology.ts';
import type { Session } from '../../database/dialect.ts';
import type { Endpoint } from '../../database/endpoint.ts';
import type { TableName } from '../../database/table.ts';
import { Connector, forUnit } from '../connector.ts';
import { type JobIdentity, logName, logNamePrefix } from '../plan.ts';
import { fenced, Target, type TargetUnit } from '../target.ts';
import { sideRecorded } from './placements.ts';
import { type ReshardingPlan, type Side, unitsOn } from './plan.ts';
import { enforce, type Failures, reach, readState, requireHome, requireUnits, verdictOf } from './settle.ts';
import { isStateOf, logNameOn } from './state.ts';

/** `release` leaves both sides' tables as they are, whichever is live. */
export type Ending = 'commit' | 'rollback' | 'release';

export interface CleanedUp {
  live: Side;
  /** Units of the retired side that were down. `tidyRetiredUnit` makes up for it. */
  unreached: string[];
  /** Live tables that stayed too busy to give up their fence, which lets every write pass. */
  busy: string[];
}

/** Outlasts a slow transaction or one in doubt, and yet a dump does not keep a job from ending. */
const BUSY_LIMIT_MILLISECONDS = 20_000;
const BUSY_PAUSE_MILLISECONDS = 250;

/** Logs fill disks, so those that an ending cannot need go first, and without any other unit's help. */
const NEEDLESS_LOGS: Record<Ending, readonly Side[]> = { commit: [], rollback: ['old'], release: ['old', 'new'] };

async function dropLogs(sessions: readonly Session[], prefix: string, sides: readonly Side[]): Promise<void> {
  await Promise.all(
    sessions.map(async (session) => {
      for (const side of sides) await session.dialect.dropChangeLog(session, logNameOn(prefix, side, session.unit));
    }),
  );
}

function requireSide(ending: Ending, live: Side): void {
  if (ending === 'release' || (live === 'new') === (ending === 'commit')) return;
  const remedy = ending === 'commit' ? 'Apply the job before committing it.' : 'Switch back before rolling back.';
  throw new StalledError('WrongSide', `The ${live} tables are live. ${remedy}`);
}

/** Only a side that was left for good can be done without. */
function requireNeededUnits({ tables }: ReshardingPlan, live: Side, failures: Failures): void {
  requireUnits(failures, [...unitsOn('new', tables), ...unitsOn(live, tables)]);
}

/** Gives the tables that stayed busy. */
async function removeFences(unit: TargetUnit, epoch: string, tables: readonly TableName[]): Promise<string[]> {
  const { session } = unit;
  const deadline = performance.now() + BUSY_LIMIT_MILLISECONDS;
  const left = new Set(tables);
  for (;;) {
    for (const table of left) {
      await fenced(unit, epoch, async () => {
        if (await session.dialect.removeFence(session, table)) left.delete(table);
      });
    }
    if (left.size === 0 || performance.now() > deadline) break;
    await setTimeout(BUSY_PAUSE_MILLISECONDS);
  }
  return [...left].map(({ table }) => describeNode({ unit: session.unit, table }));
}

async function tidyTables(unit: TargetUnit, epoch: string, live: Side, ending: Ending): Promise<string[]> {
  const { session, checkpoint } = unit;
  const claims = (await checkpoint.claims()).filter(({ intact }) => intact);
  const made = claims.filter((claim) => claim.made);
  if (ending === 'rollback' && made.length > 0)
    await fenced(unit, epoch, () => session.dialect.dropTables(session, made));
  const liveTables = claims.filter((claim) => claim.made === (live === 'new'));
  return removeFences(unit, epoch, liveTables);
}

/** The units that still have a record of the job. A database that was dropped holds nothing of ours. */
async function recordedUnits(
  plan: ReshardingPlan,
  sessions: readonly Session[],
  failures: Failures,
): Promise<Session[]> {
  for (const [unit, error] of failures) {
    if (error instanceof StalledError && error.reason === 'DatabaseNotFound') failures.delete(unit);
  }
  requireHome(plan, failures);
  const records = await Promise.all(sessions.map((session) => session.dialect.checkpoint(session, plan.id).read()));
  return sessions.filter((_, at) => records[at]);
}

/** Leaves the fences as they are to stay, and then takes away all else that the job has in these units. */
async function dismantle(
  plan: ReshardingPlan,
  units: Target,
  ending: Ending,
  failures: Failures,
  recorded: () => Promise<Side>,
): Promise<Pick<CleanedUp, 'live' | 'busy'>> {
  const epoch = await units.takeOver();
  const found = await readState(units);
  const live = found && isStateOf(plan.tables, found) ? found.live : await recorded();
  requireSide(ending, live);
  const state = found && { ...found, abandoned: true as const, writingStopped: undefined };
  if (state) await fenced(units.home, epoch, () => units.home.checkpoint.saveState(state));
  const verdict = state ? verdictOf(plan, state) : { live, fence: 'open' as const, placements: [] };
  await enforce(plan, units, epoch, verdict, failures);
  const settled = units.units.filter(({ session }) => !failures.has(session.unit));
  const sessions = settled.map(({ session }) => session);
  await dropLogs(sessions, state?.logName ?? logName(plan), ['old', 'new']);
  requireNeededUnits(plan, live, failures);
  const tidying = verdict.live === 'old' ? ending : 'release';
  const busy = await Promise.all(settled.map((unit) => tidyTables(unit, epoch, verdict.live, tidying)));
  // The state goes last.
  for (const unit of settled.reverse()) await fenced(unit, epoch, () => unit.checkpoint.remove());
  return { live, busy: busy.flat() };
}

/**
 * Ends a resharding from any point, and can be repeated. The live side is left writable and the other on standby, and
 * the logs and checkpoints go. Only a rollback drops tables: those that the job made.
 */
export function cleanUpResharding(
  plan: ReshardingPlan,
  { ending, signal }: { ending: Ending; signal: AbortSignal },
): Promise<CleanedUp> {
  return Connector.forRun(plan, signal).during(async (connector) => {
    const { sessions, failures } = await reach(plan, connector);
    await dropLogs(sessions, logName(plan), NEEDLESS_LOGS[ending]);
    const holding = await recordedUnits(plan, sessions, failures);
    const recorded = (): Promise<Side> => sideRecorded(sessions, plan);
    const { live, busy } =
      holding.length > 0
        ? await dismantle(plan, new Target(holding, plan.id), ending, failures, recorded)
        : { live: await recorded(), busy: [] };
    requireSide(ending, live);
    requireNeededUnits(plan, live, failures);
    return { live, unreached: [...failures.keys()], busy };
  });
}

/** For a unit that a commit did not reach. It touches no table, as later jobs may have come and gone. */
export function tidyRetiredUnit(job: JobIdentity, endpoint: Endpoint, signal: AbortSignal): Promise<void> {
  return Connector.forRun(job, signal).during(async (connector) => {
    const session = await connector.open(endpoint);
    await dropLogs([session], logName(job), ['old', 'new']);
    const units = new Target([session], job.id);
    if (!(await units.home.checkpoint.read())) return;
    await fenced(units.home, await units.takeOver(), () => units.home.checkpoint.remove());
  });
}

async function retiredTables(session: Session, nodes: readonly DataNode[]): Promise<TableName[]> {
  const { dialect, unit } = session;
  const names = nodes.filter((node) => node.unit === unit).map(({ table }) => table);
  const tables = await dialect.findTables(session, names);
  const fences = await dialect.readFences(session, tables);
  for (const [at, table] of tables.entries()) {
    const name = describeNode({ unit, table: table.table });
    const job = await dialect.claimant(session, table);
    if (job !== undefined) {
      throw new StalledError('TableInUse', `The table ${name} is held by job ${job}. Finish that job first.`);
    }
    if (fences[at] === 'standby') continue;
    const cause = `The table ${name}${table.schema && ` in schema ${table.schema}`} is not on standby, so it may be in use.`;
    throw new StalledError('NotRetired', `${cause} If it is not, drop it in its database.`);
  }
  return tables;
}

/** Drops these tables in every schema, unless one of them is not on standby or is held by a job. */
export function dropRetiredTables(
  endpoints: readonly Endpoint[],
  nodes: readonly DataNode[],
  signal: AbortSignal,
): Promise<void> {
  return Connector.forLooking(signal).during(async (connector) => {
    const units = [...new Set(nodes.map(({ unit }) => unit))];
    const sessions = await connector.openAll(units.map((unit) => forUnit(endpoints, unit)));
    const found = await Promise.all(
      sessions.map(async (session) => ({ session, tables: await retiredTables(session, nodes) })),
    );
    for (const { session, tables } of found) if (tables.length > 0) await session.dialect.dropTables(session, tables);
  });
}

/** The most log that a unit keeps for the job. */
export function measureRetainedLogs(plan: ReshardingPlan, signal: AbortSignal): Promise<number> {
  return Connector.forLooking(signal).during(async (connector) => {
    const { sessions } = await reach(plan, connector);
    const prefix = logNamePrefix(plan.id);
    return Math.max(
      0,
      ...(await Promise.all(sessions.map((session) => session.dialect.retainedBytes(session, prefix)))),
    );
  });
}

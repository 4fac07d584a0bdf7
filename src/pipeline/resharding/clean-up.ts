import { StalledError } from '../../api/errors.ts';
import { type DataNode, describeNode } from '../../api/topology.ts';
import type { Session } from '../../database/dialect.ts';
import type { Endpoint } from '../../database/endpoint.ts';
import type { TableName } from '../../database/table.ts';
import { Connector, forUnit } from '../connector.ts';
import { logName, logNamePrefix } from '../plan.ts';
import { fenced, Target, type TargetUnit } from '../target.ts';
import { sideRecorded } from './placements.ts';
import { type ReshardingPlan, type Side, unitsOn } from './plan.ts';
import { enforce, type Failures, reach, readState, requireHome, requireUnits, verdictOf } from './settle.ts';
import { isStateOf, logNameOn } from './state.ts';

/** `release` leaves both sides' tables as they are, whichever is live. */
export type Ending = 'commit' | 'rollback' | 'release';

export interface CleanedUp {
  live: Side;
  /** Units of the retired side that were down. Cleaning up again later tidies them. */
  unreached: string[];
}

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

async function tidyTables(unit: TargetUnit, epoch: string, live: Side, ending: Ending): Promise<void> {
  const { session, checkpoint } = unit;
  const claims = (await checkpoint.claims()).filter(({ intact }) => intact);
  const made = claims.filter((claim) => claim.made);
  if (ending === 'rollback' && made.length > 0)
    await fenced(unit, epoch, () => session.dialect.dropTables(session, made));
  for (const claim of claims.filter((one) => one.made === (live === 'new'))) {
    await fenced(unit, epoch, () => session.dialect.removeFence(session, claim));
  }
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
): Promise<Side> {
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
  await Promise.all(settled.map((unit) => tidyTables(unit, epoch, verdict.live, tidying)));
  // The state goes last.
  for (const unit of settled.reverse()) await fenced(unit, epoch, () => unit.checkpoint.remove());
  return live;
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
    const live = await (holding.length > 0
      ? dismantle(plan, new Target(holding, plan.id), ending, failures, recorded)
      : recorded());
    requireSide(ending, live);
    requireNeededUnits(plan, live, failures);
    return { live, unreached: [...failures.keys()] };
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

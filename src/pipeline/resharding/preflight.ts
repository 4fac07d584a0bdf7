import { StalledError } from '../../api/errors.ts';
import type { TableLayout } from '../../api/topology.ts';
import type { Blueprint, ForeignKey } from '../../database/definition.ts';
import type { Dialect, Session } from '../../database/dialect.ts';
import { describeTable } from '../../database/table.ts';
import { shardingColumns } from '../../rules/router.ts';
import { Connector, forUnit } from '../connector.ts';
import { Placement } from '../placement.ts';
import type { Move } from '../plan.ts';
import { Problems, requireFitServers, requireSourceTable } from '../problems.ts';
import { companionOf, requireAvailable, targetExists } from './new-tables.ts';
import type { ReshardingPlan } from './plan.ts';
import { findMoves, inUnit, membersOn, readBlueprints } from './survey.ts';

/** A foreign key is checked within a table, so the row that it points to must be in that table's companion. */
function staysTogether(key: ForeignKey, own: TableLayout, other: TableLayout, dialect: Dialect): boolean {
  if (other.type !== 'Sharded') return own.nodes.every(({ unit }) => other.nodes.some((node) => node.unit === unit));
  const isBound = own.name === other.name || (own.referenceGroup && own.referenceGroup === other.referenceGroup);
  if (own.type !== 'Sharded' || !isBound) return false;
  const folded = (names: readonly string[]): string[] => names.map(dialect.foldColumn);
  const [from, to, theirs] = [folded(key.columns), folded(key.referencedColumns), folded(shardingColumns(other))];
  return folded(shardingColumns(own)).every((name, slot) => to[from.indexOf(name)] === theirs[slot]);
}

function foreignKeyProblems(
  dialect: Dialect,
  moves: readonly Move[],
  { to }: Move,
  { foreignKeys }: Blueprint,
): StalledError[] {
  return foreignKeys.flatMap((key) => {
    const { schema, table } = key.referenced;
    const other = moves.find((move) => move.schema === schema && move.to.name === table) as Move;
    if (staysTogether(key, to, other.to, dialect)) return [];
    const message =
      `The foreign key ${key.name} from ${to.name} to ${table} would span shards. ` +
      'Bind the tables and shard them by columns of the key, or drop it.';
    return [new StalledError('UnsupportedTable', message)];
  });
}

async function checkOldTables(
  session: Session,
  moves: readonly Move[],
  job: string,
  problems: Problems,
): Promise<void> {
  for (const member of inUnit(membersOn('old', moves), session.unit)) {
    await problems.attempt(async () => {
      const table = await requireSourceTable(session, member);
      problems.add(...(await session.dialect.sourceTableProblems(session, table)));
      await requireAvailable(session, member, job);
      await session.dialect.readSequenceValues(session, table);
      await session.rehearse(() => session.dialect.silenceTriggers(session, [table]));
    });
  }
}

/** The new layout would take over the name in every schema, and cut a table elsewhere off. */
async function checkNamesakes(plan: ReshardingPlan, moves: readonly Move[], signal: AbortSignal): Promise<void> {
  const names = plan.tables.filter(({ from }) => from.type === 'Single').map(({ from }) => from.name);
  if (names.length === 0) return;
  await Connector.forLooking(signal).during(async (connector) => {
    for (const session of await connector.openAll(plan.endpoints)) {
      for (const found of await session.dialect.findTables(session, names)) {
        if (moves.some(({ schema, from }) => schema === found.schema && from.name === found.table)) continue;
        const cause = `The rule would also apply to ${describeTable(found)} in storage unit ${session.unit}.`;
        throw new StalledError('UnsupportedTable', `${cause} Rename that table first.`);
      }
    }
  });
}

/** Doing it all and undoing it finds every missing type, function, role and right. */
function rehearse(session: Session, moves: readonly Move[], made: readonly [Placement, Blueprint][]): Promise<void> {
  const { dialect } = session;
  const samples = made.flatMap(([placement, blueprint]) =>
    // A foreign key needs its companion, which may be any of them.
    placement
      .shardsIn(session.unit)
      .slice(0, made.some(([, { foreignKeys }]) => foreignKeys.length > 0) ? undefined : 1)
      .map((shard) => ({ placement, blueprint, shard })),
  );
  return session.rehearse(async () => {
    await dialect.installCheckpoints(session);
    for (const { placement, blueprint, shard } of samples) {
      await dialect.createKeySpool(session, shard.key);
      await dialect.createShard(session, blueprint, shard, placement.shareOf(shard));
      await dialect.buildAccessories(session, blueprint, shard, ['afterCopy', 'afterCatchUp', 'atCommit']);
    }
    for (const { placement, blueprint, shard } of samples) {
      await dialect.furnish(session, blueprint, shard, companionOf(moves, placement, shard));
      await dialect.silenceTriggers(session, [shard]);
      await dialect.writeRows(session, shard, placement.format, []);
      await dialect.deleteRows(session, shard, []);
    }
  });
}

async function checkNewNames(session: Session, moves: readonly Move[], problems: Problems): Promise<void> {
  const members = inUnit(membersOn('new', moves), session.unit);
  problems.add(...members.flatMap((member) => session.dialect.nameProblems(member)));
  const names = members.map(({ table }) => table);
  for (const { table } of await session.dialect.findTables(session, names)) {
    problems.add(targetExists({ unit: session.unit, table }));
  }
}

/** Throws every problem that would stop the resharding, or returns what is to be moved. It changes nothing. */
export async function preflight(
  plan: ReshardingPlan,
  sessions: readonly Session[],
  signal: AbortSignal,
): Promise<Move[]> {
  await requireFitServers(sessions);
  const problems = new Problems();
  const moves = await findMoves(sessions, plan.tables);
  // The new side is a source too, after the cut-over.
  for (const session of sessions) {
    problems.add(...(await session.dialect.sourceServerProblems(session)));
    await checkOldTables(session, moves, plan.id, problems);
    await checkNewNames(session, moves, problems);
  }
  await problems.attempt(() => checkNamesakes(plan, moves, signal));
  const made: [Placement, Blueprint][] = [];
  for (const [at, blueprint] of ((await problems.attempt(() => readBlueprints(sessions, moves))) ?? []).entries()) {
    const move = moves[at] as Move;
    const { dialect } = forUnit(sessions, move.from.nodes[0]?.unit ?? '');
    problems.add(...foreignKeyProblems((sessions[0] as Session).dialect, moves, move, blueprint));
    await problems.attempt(() => made.push([new Placement(dialect, blueprint.table, move.to), blueprint]));
  }
  problems.throwIfAny();
  for (const session of sessions) await problems.attempt(() => rehearse(session, moves, made));
  problems.throwIfAny();
  return moves;
}

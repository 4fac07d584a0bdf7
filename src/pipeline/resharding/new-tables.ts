import { StalledError } from '../../api/errors.ts';
import { type DataNode, describeNode } from '../../api/topology.ts';
import type { Blueprint } from '../../database/definition.ts';
import type { Conflict, Session } from '../../database/dialect.ts';
import { isSameTable, type TableName } from '../../database/table.ts';
import { build, eachMadeShard } from '../build.ts';
import type { Builder } from '../catch-up.ts';
import { type Placement, type Shard, tryPlacement } from '../placement.ts';
import type { Move } from '../plan.ts';
import { warningsFor } from '../problems.ts';
import type { Route } from '../route.ts';
import type { Run } from '../run.ts';
import { fenced, type Target, type TargetUnit } from '../target.ts';
import { inUnit, type Member, membersOn, readBlueprints } from './survey.ts';

export async function requireAvailable(session: Session, member: Member, job: string): Promise<void> {
  const name = describeNode(member.node);
  const other = await session.dialect.claimant(session, member);
  if (other !== undefined && other !== job) {
    throw new StalledError('TableInUse', `The table ${name} is held by job ${other}. Finish that job first.`);
  }
  const [fence] = await session.dialect.readFences(session, [member]);
  if (fence !== 'standby') return;
  const remedy = 'Its rows have moved on; start from the layout that is live.';
  throw new StalledError('TableRetired', `The table ${name} is on standby. ${remedy}`);
}

export function targetExists(node: DataNode): StalledError {
  const message = `The table ${describeNode(node)} exists already, and a resharding makes its own. Drop or rename it.`;
  return new StalledError('TargetExists', message);
}

/** For a new table, the new tables that its foreign keys point to: bound ones by position, others by unit. */
export function companionOf(
  moves: readonly Move[],
  placement: Placement,
  shard: Shard,
): (logical: TableName) => TableName {
  return ({ schema, table }) => {
    const { to } = moves.find((move) => move.schema === schema && move.to.name === table) as Move;
    const node =
      to.type === 'Sharded'
        ? to.nodes[placement.shards.indexOf(shard)]
        : to.nodes.find(({ unit }) => unit === shard.node.unit);
    return { schema, table: (node as DataNode).table };
  };
}

/** Makes the new side, which is on standby from its first moment. */
export class NewTables implements Builder {
  readonly #run: Run;
  /** Those of both sides. */
  readonly #units: Target;

  constructor(run: Run, units: Target) {
    this.#run = run;
    this.#units = units;
  }

  async claim(): Promise<void> {
    const { dialect, epoch } = this.#run;
    const routes = await this.#routes();
    await this.#units.each(async (unit) => {
      const { session, checkpoint } = unit;
      const claims = await checkpoint.claims();
      const unclaimed = (name: TableName): boolean => !claims.some((claim) => isSameTable(claim, name));
      await this.#claimOld(unit, unclaimed);
      for (const [{ placement }, blueprint] of routes) {
        for (const shard of placement.shardsIn(session.unit).filter(unclaimed)) {
          await fenced(unit, epoch, async () => {
            await dialect.installCheckpoints(session);
            await dialect.dropUnclaimed?.(session, shard);
            if (await dialect.readTable(session, shard)) throw targetExists(shard.node);
            await dialect.createShard(session, blueprint, shard, placement.shareOf(shard));
            await dialect.setFence(session, [shard], 'standby');
            await checkpoint.claim(shard, true);
          });
        }
      }
    });
  }

  /** A row that moved between the old shards was copied from both. A round will say which is true. */
  async admitDuplicates(conflict: Conflict): Promise<void> {
    const run = this.#run;
    const route = run.routes.find(({ placement }) => placement.shards.some((one) => isSameTable(one, conflict.table)));
    if (route) await this.#admitIn(route);
  }

  #admitIn(route: Route): Promise<void> {
    return eachMadeShard(this.#run, route, (session, shard) => session.dialect.setInterimIndex(session, shard, true));
  }

  async afterCopy(): Promise<void> {
    const run = this.#run;
    for (const [route, blueprint] of await this.#routes()) {
      try {
        await build(run, route, blueprint, ['afterCopy']);
      } catch (error) {
        if (!run.dialect.conflictOf(error)) throw error;
        await this.#admitIn(route);
      }
    }
  }

  async afterCatchUp(): Promise<void> {
    const run = this.#run;
    const { dialect } = run;
    const routes = await this.#routes();
    for (const [route, blueprint] of routes) {
      await eachMadeShard(run, route, async (session, shard) => {
        await dialect.buildAccessories(session, blueprint, shard, [
          'beforeCopy',
          'afterCopy',
          'afterCatchUp',
          'atCommit',
        ]);
        await dialect.setInterimIndex(session, shard, false);
      });
    }
    // One at a time in a unit, as a foreign key locks two tables.
    await run.target.each(async (unit) => {
      for (const [{ placement }, blueprint] of routes) {
        for (const shard of placement.shardsIn(unit.session.unit)) {
          const companion = companionOf(run.state.moves, placement, shard);
          await fenced(unit, run.epoch, () => dialect.furnish(unit.session, blueprint, shard, companion));
        }
      }
    });
  }

  async warnings(): Promise<string[]> {
    const { dialect, state } = this.#run;
    const warnings = new Set<string>();
    for (const [move, [{ table, placement }, blueprint]] of (await this.#routes()).entries()) {
      const { from } = state.moves[move] as Move;
      for (const warning of warningsFor(blueprint, placement)) warnings.add(warning);
      if (from.type === 'Single' && blueprint.hasSequences) {
        warnings.add(`The new tables of ${from.name} get sequences of their own. Do not call the old ones by name.`);
      }
      if (!tryPlacement(dialect, table, from)) {
        warnings.add(
          `The old layout of ${from.name} cannot place a row by its values, so there is no way back after APPLY.`,
        );
      }
    }
    return [...warnings];
  }

  #claimOld(unit: TargetUnit, unclaimed: (name: TableName) => boolean): Promise<void> {
    const { session, checkpoint } = unit;
    const { dialect, epoch, state, flow } = this.#run;
    return fenced(unit, epoch, async () => {
      await dialect.installCheckpoints(session);
      for (const member of inUnit(membersOn('old', state.moves), session.unit).filter(unclaimed)) {
        await requireAvailable(session, member, flow.id);
        await dialect.prepareFence?.(session, [member]);
        await checkpoint.claim(member, false);
      }
    });
  }

  /** Each with the old tables' present definition. */
  async #routes(): Promise<[Route, Blueprint][]> {
    const blueprints = await readBlueprints(this.#units.sessions, this.#run.state.moves);
    return this.#run.routes.map((route, move) => [route, blueprints[move] as Blueprint]);
  }
}

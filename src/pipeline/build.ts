import type { BuildStage, Definition } from '../database/definition.ts';
import type { Session } from '../database/dialect.ts';
import { isSameTable } from '../database/table.ts';
import { forUnit } from './connector.ts';
import type { Shard } from './placement.ts';
import type { Route } from './route.ts';
import type { Run } from './run.ts';
import { fenced, targetUnit } from './target.ts';
import { runLimited } from './throttle.ts';

/** The route's target tables that the job made, rather than found. */
export async function madeShards({ target }: Run, { placement }: Route): Promise<Shard[]> {
  const made = await Promise.all(
    target.units.map(async ({ session, checkpoint }) => {
      const claims = (await checkpoint.claims()).filter((claim) => claim.made);
      return placement.shardsIn(session.unit).filter((shard) => claims.some((claim) => isSameTable(claim, shard)));
    }),
  );
  return made.flat();
}

/** Works on each table that the job made, several at once, each in a transaction of its own. */
export async function eachMadeShard(
  run: Run,
  route: Route,
  work: (session: Session, shard: Shard) => Promise<void>,
): Promise<void> {
  const shards = await madeShards(run, route);
  await run.connector.child().during((connector) =>
    runLimited(
      shards.map((shard) => async () => {
        const unit = targetUnit(await connector.open(forUnit(run.flow.targets, shard.node.unit)), run.flow.id);
        await fenced(unit, run.epoch, () => work(unit.session, shard));
        unit.session.close();
      }),
      () => run.throttle.settings().write.workerThread,
    ),
  );
}

/** Gives the tables that the job made the constraints and indexes of these stages. */
export async function build(
  run: Run,
  route: Route,
  definition: Definition,
  stages: readonly BuildStage[],
): Promise<void> {
  if (!definition.accessories.some(({ stage }) => stages.includes(stage))) return;
  await eachMadeShard(run, route, (session, shard) => run.dialect.buildAccessories(session, definition, shard, stages));
}

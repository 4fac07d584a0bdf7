// A table without rows changes its layout without a job. It keeps the physical tables that both layouts have.
import { StalledError } from '../../api/errors.ts';
import { describeNode, type TableLayout } from '../../api/topology.ts';
import type { Blueprint } from '../../database/definition.ts';
import type { Session } from '../../database/dialect.ts';
import { type Shard, shardsOf } from '../placement.ts';
import { requireSourceTable } from '../problems.ts';
import type { Lookout, Sighting } from './lookout.ts';
import type { LayoutChange } from './plan.ts';

/** Only a job shares sequences out anew, and carries over what ties a table to others. */
async function plainBlueprint(model: Sighting, { from, to }: LayoutChange, missing: Shard): Promise<Blueprint> {
  const { session, schema, table } = model;
  const { dialect } = session;
  const name = { schema, table };
  const shares = from.type === 'Sharded' ? from.nodes.length : 1;
  const kin = [{ ...name, logical: from.name }];
  const blueprint = await dialect.readBlueprint(session, await requireSourceTable(session, name), kin, shares);
  const [counters = []] = await dialect.readCounters(session, [{ name, blueprint }]);
  if (counters.length + blueprint.foreignKeys.length + blueprint.obstacles.length === 0) return blueprint;
  const isMovable = from.type !== 'Broadcast' && to.type !== 'Broadcast';
  throw new StalledError(
    'TablesMissing',
    `There is no table ${describeNode(missing.node)}, and ${from.name} has sequences, partitions or ties to other ` +
      `objects, so a plain copy will not do. The earlier layout stays live. ${isMovable ? 'Run RESHARD TABLE. Or, as' : 'As'} ` +
      'it is empty, drop the table and create it again once the rule is live.',
  );
}

async function create(session: Session, blueprint: Blueprint, shard: Shard): Promise<void> {
  const { dialect } = session;
  await dialect.createShard(session, blueprint, shard, { position: 0, count: 1 });
  await dialect.buildAccessories(session, blueprint, shard, ['beforeCopy', 'afterCopy', 'afterCatchUp', 'atCommit']);
  await dialect.furnish(session, blueprint, shard, () => shard);
}

async function eachMissing(
  lookout: Lookout,
  change: LayoutChange,
  visit: (session: Session, blueprint: Blueprint, shard: Shard) => Promise<void>,
): Promise<void> {
  const models = new Map((await lookout.find(change.from.nodes)).map((table) => [table.schema, table]));
  const present = await lookout.find(change.to.nodes);
  for (const [schema, model] of models) {
    const there = new Set(present.filter((table) => table.schema === schema).map(({ node }) => describeNode(node)));
    const lacking: TableLayout = {
      ...change.to,
      nodes: change.to.nodes.filter((node) => !there.has(describeNode(node))),
    };
    const [first] = shardsOf(await requireSourceTable(model.session, model), lacking);
    if (!first) continue;
    const blueprint = await plainBlueprint(model, change, first);
    for (const shard of shardsOf(blueprint.table, lacking)) {
      await visit(await lookout.session(shard.node.unit), blueprint, shard);
    }
  }
}

/** Throws whatever would keep `createMissingTables` from its work, and changes nothing. */
export function rehearseMissingTables(lookout: Lookout, change: LayoutChange): Promise<void> {
  const tried = new Set<string>();
  return eachMissing(lookout, change, async (session, blueprint, shard) => {
    const place = `${session.unit}\0${shard.schema}`;
    if (!tried.has(place)) await session.rehearse(() => create(session, blueprint, shard));
    tried.add(place);
  });
}

/** Makes the tables that the new layout lacks like those of the old. */
export function createMissingTables(lookout: Lookout, change: LayoutChange): Promise<void> {
  return eachMissing(lookout, change, async (session, blueprint, shard) => {
    await session.begin();
    await create(session, blueprint, shard);
    await session.dialect.keepUnclaimed?.(session, shard);
    await session.commit();
  });
}

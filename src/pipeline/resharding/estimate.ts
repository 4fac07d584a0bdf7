import type { DataNode } from '../../api/topology.ts';
import type { Session } from '../../database/dialect.ts';
import { Connector, forUnit } from '../connector.ts';
import { Placement } from '../placement.ts';
import { requireSourceTable } from '../problems.ts';
import { sourceShardsOf } from '../route.ts';
import { type LayoutChange, type ReshardingPlan, unitsOn } from './plan.ts';
import { findMoves } from './survey.ts';

const SAMPLE_ROWS = 20_000;
const MIN_ROWS_A_SHARD = 200;

interface Size {
  rows: number;
  bytes: number;
}

/** Of one logical table, in all its schemas. */
export interface TableEstimate extends Size {
  table: string;
  /** The rows that the balance was judged by. */
  sampled: number;
  /** Rows for which the new layout has no shard. */
  unroutable: number;
  shards: (Size & { node: DataNode })[];
}

function add(total: Size, { rows, bytes }: Size, share = 1): void {
  total.rows += rows * share;
  total.bytes += bytes * share;
}

const rounded = ({ rows, bytes }: Size): Size => ({ rows: Math.round(rows), bytes: Math.round(bytes) });

async function estimateTable(sessions: readonly Session[], change: LayoutChange): Promise<TableEstimate> {
  const { from, to } = change;
  const first = from.nodes[0] as DataNode;
  const [total, unroutable] = [
    { rows: 0, bytes: 0 },
    { rows: 0, bytes: 0 },
  ];
  const shards = to.nodes.map((node) => ({ node, rows: 0, bytes: 0 }));
  let sampled = 0;
  for (const { schema } of await findMoves(sessions, [change])) {
    const { dialect } = forUnit(sessions, first.unit);
    const table = await requireSourceTable(forUnit(sessions, first.unit), { schema, table: first.table });
    const placement = new Placement(dialect, { ...table, table: from.name }, to);
    const sources = sourceShardsOf(table, from);
    const wanted = Math.max(MIN_ROWS_A_SHARD, Math.ceil(SAMPLE_ROWS / sources.length));
    for (const source of sources) {
      const size = await dialect.sampleRows(forUnit(sessions, source.node.unit), source, placement.columns, wanted);
      add(total, size);
      sampled += size.lines.length;
      const homes = size.lines.map((line) => shards[placement.positionOf(line)] ?? unroutable);
      const [takers, share] = placement.isSharded ? [homes, 1 / homes.length] : [shards, 1];
      for (const taker of takers) add(taker, size, share);
    }
  }
  return {
    table: from.name,
    ...total,
    sampled,
    unroutable: rounded(unroutable).rows,
    shards: shards.map((shard) => ({ ...shard, ...rounded(shard) })),
  };
}

/** What a resharding would move, and where to. It only reads, and only from the old side. */
export function estimate(
  { endpoints, tables }: Pick<ReshardingPlan, 'endpoints' | 'tables'>,
  signal: AbortSignal,
): Promise<TableEstimate[]> {
  return Connector.forLooking(signal).during(async (connector) => {
    const sessions = await connector.openAll(unitsOn('old', tables).map((unit) => forUnit(endpoints, unit)));
    const estimates: TableEstimate[] = [];
    for (const change of tables) estimates.push(await estimateTable(sessions, change));
    return estimates;
  });
}

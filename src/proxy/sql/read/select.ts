import { type Call, type Plan, relay } from '../call.ts';
import { loneSource, Pruner, sourcesWithCopies } from '../routing/pruning.ts';
import type { Query } from '../routing/query.ts';
import type { Route } from '../statement.ts';
import { gather } from './gather.ts';
import { groupStrategy, groupsAreLocal } from './groups.ts';
import { Outline } from './outline.ts';
import { rowStrategy } from './rows.ts';
import { Spread } from './spread.ts';

/** Tries the cheapest way first: one source alone, then each shard for itself, then all rows in one place. */
export function planSelect(query: Query): Plan {
  const pruner = new Pruner(query);
  const outline = Outline.of(query, pruner);
  const strategy = outline && (outline.isGrouped && !groupsAreLocal(outline) ? groupStrategy : rowStrategy)(outline);

  const conform = query.dialect.reads.conform(query);
  const lookup = query.dialect.reads.lookup?.(query);

  const route = (call: Call): Route | Promise<Route> => {
    const point = pruner.point(call);
    if (point !== undefined) {
      const { unit } = query.table(0).relation.node(point);
      const request = query.requestAt(call, unit, () => point);
      return relay(request, lookup?.(call, unit, point));
    }
    const reach = pruner.reach(call);
    const source = loneSource(query, reach, call);
    if (source) return relay(query.requestAt(call, source, ({ position }) => reach[position]?.[0] ?? 0));
    if (!outline || !strategy) return conform(gather(query, reach, call), call);
    const nodes = reach[outline.anchor.position] ?? [];
    const sources = new Set(nodes.map((node) => outline.anchor.relation.node(node).unit));
    const hasCopies = sourcesWithCopies(query, sources).length === sources.size;
    const spread = hasCopies ? strategy(new Spread(outline, nodes, call), call) : undefined;
    const orGather = (found: Route | undefined): Route => conform(found ?? gather(query, reach, call), call);
    return spread instanceof Promise ? spread.then(orGather) : orGather(spread);
  };
  return { route, specimen: (call) => query.specimen(call) };
}

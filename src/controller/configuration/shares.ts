import { StalledError } from '../../api/errors.ts';
import { describeNode, type TableLayout } from '../../api/topology.ts';
import { retiredNodes } from '../../rules/generations.ts';
import { type Locator, locatorFor, refuseTwins } from '../physical-tables.ts';
import type { TableInputs } from './table-plan.ts';

/** Kubernetes stores at most 1.5 MiB in one resource. The rest is left for storage units and the status. */
const MAX_LAYOUT_BYTES = 1.25 * 1024 * 1024;

/** Physical tables and room in the Topology. What is live keeps its share, whatever the age of its rule. */
export class Shares {
  readonly #locate: Locator;
  readonly #owners = new Map<string, string>();
  readonly #sizes = new Map<string, number>();
  #bytes = 0;

  constructor({ liveUnits, liveGroups, claims }: TableInputs, live: Iterable<TableLayout>) {
    this.#locate = locatorFor(liveUnits, liveGroups);
    for (const { tables, standby = [] } of claims) {
      for (const node of standby) this.#owners.set(this.#locate(node), tables[0] ?? '');
    }
    for (const layout of live) this.add(layout);
  }

  check(layout: TableLayout): void {
    refuseTwins(layout, this.#locate);
    for (const node of layout.nodes) {
      const owner = this.#owners.get(this.#locate(node)) ?? layout.name;
      if (owner === layout.name) continue;
      const cause = `The physical table ${describeNode(node)} already belongs to the table ${owner}`;
      throw new StalledError('NodeInUse', `${cause}. Give ${layout.name} tables of its own.`);
    }
    if (this.#bytes + this.#growth(layout) <= MAX_LAYOUT_BYTES) return;
    const remedy = 'Use fewer shards, or another logical database';
    throw new StalledError(
      'TopologyFull',
      `With ${layout.name}, the layouts would pass the limit of 1.25 MiB. ${remedy}.`,
    );
  }

  add(layout: TableLayout): void {
    for (const node of [...layout.nodes, ...retiredNodes(layout)]) this.#owners.set(this.#locate(node), layout.name);
    const growth = this.#growth(layout);
    this.#sizes.set(layout.name, (this.#sizes.get(layout.name) ?? 0) + growth);
    this.#bytes += growth;
  }

  #growth(layout: TableLayout): number {
    return Math.max(0, Buffer.byteLength(JSON.stringify(layout)) - (this.#sizes.get(layout.name) ?? 0));
  }
}

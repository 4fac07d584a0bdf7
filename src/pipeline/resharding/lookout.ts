import type { DataNode } from '../../api/topology.ts';
import type { Session } from '../../database/dialect.ts';
import type { Endpoint } from '../../database/endpoint.ts';
import type { TableName } from '../../database/table.ts';
import type { Connector } from '../connector.ts';

/** The data sources of one logical database. */
export interface Sources {
  database: string;
  /** In the order in which a proxy looks for a table that has no rule. */
  names: readonly string[];
  /** For any name that a layout may use. The endpoint has the name of the write unit. */
  endpointOf(name: string): Endpoint;
}

/** A physical table that exists. A node has one in each schema that has its name. */
export interface Sighting extends TableName {
  node: DataNode;
  session: Session;
  isOnStandby: boolean;
}

/** Looks into the units of a logical database, and connects only to those that it is asked about. */
export class Lookout {
  readonly sources: Sources;
  readonly #connector: Connector;
  readonly #sessions = new Map<string, Promise<Session>>();

  constructor(sources: Sources, connector: Connector) {
    this.sources = sources;
    this.#connector = connector;
  }

  session(name: string): Promise<Session> {
    const endpoint = this.sources.endpointOf(name);
    const session = this.#sessions.get(endpoint.unit) ?? this.#connector.open(endpoint);
    this.#sessions.set(endpoint.unit, session);
    return session;
  }

  /** By unit, in the order of the nodes. */
  async find(nodes: readonly DataNode[]): Promise<Sighting[]> {
    const sightings: Sighting[] = [];
    for (const unit of new Set(nodes.map((node) => node.unit))) {
      const session = await this.session(unit);
      const names = nodes.filter((node) => node.unit === unit).map(({ table }) => table);
      const tables = await session.dialect.findTables(session, names);
      const fences = tables.length > 0 ? await session.dialect.readFences(session, tables) : [];
      for (const [at, { schema, table }] of tables.entries()) {
        sightings.push({ schema, table, node: { unit, table }, session, isOnStandby: fences[at] === 'standby' });
      }
    }
    return sightings;
  }
}

export async function holdingRows(tables: readonly Sighting[]): Promise<Sighting[]> {
  const filled: Sighting[] = [];
  for (const table of tables) if (await table.session.dialect.holdsRows(table.session, table)) filled.push(table);
  return filled;
}

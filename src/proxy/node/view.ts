import type { Claim } from '../../api/claim.ts';
import type { EncryptedTable } from '../../api/encrypted-table.ts';
import { type Engine, engineOf } from '../../api/storage-unit.ts';
import type { TableLayout } from '../../api/topology.ts';
import type { Endpoint } from '../../database/endpoint.ts';
import type { TransactionType } from '../../ral/statement.ts';
import type { Keys } from '../encryption/keys.ts';

export interface User {
  name: string;
  password: string;
  administrator: boolean;
  mayUse(database: string): boolean;
}

/** One real database. */
export interface Unit {
  endpoint: Endpoint;
  pool: { maxSize: number; minSize: number; idleTimeoutMilliseconds: number; maxLifetimeMilliseconds: number };
}

/** What the nodes of a layout name: a storage unit, or a read/write splitting group. */
export interface DataSource {
  name: string;
  write: Unit;
  /** By name: the write unit and every read unit, for a hint that names one. */
  members: ReadonlyMap<string, Unit>;
  /** Each call balances anew. Without an enabled read unit it gives the write unit. */
  pickRead(): Unit;
  /** Where a transaction that has not written reads: the write unit, one read unit throughout, or any. */
  readsInTransaction: 'Primary' | 'Fixed' | 'Dynamic';
}

/** It never changes. A new Topology or a change of schema brings a new one, so caches may be keyed by it. */
export interface LiveDatabase {
  name: string;
  /** Sharded and broadcast tables, by logical name. */
  tables: ReadonlyMap<string, TableLayout>;
  /** By logical name. */
  encryptedTables: ReadonlyMap<string, EncryptedTable>;
  keys: Keys;
  /** What jobs are working on, by logical table. */
  claims: ReadonlyMap<string, Claim>;
  /** By name; the members of a group are not listed by themselves. The first answers what needs no table. */
  sources: ReadonlyMap<string, DataSource>;
  /** An earlier one that differs only in its gates. What was read of the catalog under that still holds. */
  twin?: LiveDatabase;
}

export interface ProxySettings {
  hintsEnabled: boolean;
  parseComments: boolean;
  /** Entries in the caches of parsed shapes and of whole statements. */
  parseTreeCacheSize: number;
  statementCacheSize: number;
  /** 0 for no limit. */
  maxConnections: number;
  /** What MySQL clients are told while no server can be asked. */
  mysqlVersion: string;
  /** For a connection that has chosen none. */
  transactionType: TransactionType;
}

/** What a compute node serves at one moment. It never changes. */
export interface View {
  /** False while the node's circuit breaker is open. */
  enabled: boolean;
  settings: ProxySettings;
  users: ReadonlyMap<string, User>;
  databases: ReadonlyMap<string, LiveDatabase>;
}

/** That of its units, which all have one. */
export function engineOfDatabase({ sources }: LiveDatabase): Engine | undefined {
  for (const { write } of sources.values()) return engineOf(write.endpoint.connection);
  return undefined;
}

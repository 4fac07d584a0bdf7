import type { Engine } from '../../api/storage-unit.ts';
import type { Links } from '../../database/links.ts';
import type { ResultSet } from '../../ral/show/result.ts';
import type { TransactionType } from '../../ral/statement.ts';
import type { TrafficQuery } from '../../rules/traffic.ts';
import type { Gates } from '../gates/gates.ts';
import type { Hints } from '../hints.ts';
import type { Coordinators } from '../transactions/coordinators.ts';
import type { User, View } from './view.ts';

/** A client's connection, as RAL statements see it. */
export interface Caller {
  readonly user: User;
  /** The protocol that it speaks. */
  readonly engine: Engine;
  /** Undefined on the administrative database. */
  readonly database: string | undefined;
  readonly inTransaction: boolean;
  /** The backend connections that it holds. */
  readonly heldConnections: number;
  hints: Hints;
  transactionType: TransactionType;
  /** Aborts when the client cancels the statement or goes away. */
  readonly signal: AbortSignal;
  warn(message: string): void;
  /** For a connection that can change its database. */
  use?(database: string): void;
  /** Where the statement would go, and as what. Nothing is run. */
  preview(sql: string): Promise<{ source: string; sql: string }[]>;
  /** The columns, then the indexes, of a logical table. Empty for an unknown one. */
  tableMetadata(database: string, table: string): Promise<{ type: 'COLUMN' | 'INDEX'; name: string }[]>;
}

export interface AdminResult {
  /** The command tag, such as CREATE DATABASE. */
  tag: string;
  result?: ResultSet;
}

/** One or more RAL statements. */
export interface AdminScript {
  /** The columns of a lone statement that returns rows, known without running it. */
  columns: string[] | undefined;
  /** Throws a RalError. */
  run(caller: Caller): Promise<AdminResult[]>;
}

export interface Peer {
  instance: string;
  host: string;
  port?: number;
  mysqlPort?: number;
}

export type { TrafficQuery };

export interface QueryRecord {
  user: string;
  database: string;
  sql: string;
  /** The storage units or peer that got it, and what they got. */
  routed: readonly { unit: string; sql: string }[];
  milliseconds: number;
  sqlState: string | undefined;
}

/** All that sessions need from the installation. It goes on answering while the store is away. */
export interface ComputeNode {
  readonly instance: string;
  readonly view: View;
  readonly gates: Gates;
  readonly links: Links;
  readonly coordinators: Coordinators;
  /** Undefined for text that is SQL, which it finds out quickly. Throws a RalError for faulty RAL. */
  recognize(text: string): AdminScript | undefined;
  /** The other node that a traffic rule sends this to, if any. */
  peerFor(query: TrafficQuery): Peer | undefined;
  /** The next value for a table's key generator. Throws unless this node is sure of its worker id. */
  nextKey(database: string, table: string): Promise<string>;
  /** Gives the database a new LiveDatabase here at once, and on the other nodes as soon as they hear. */
  schemaChanged(database: string): Promise<void>;
  /** False while no log or metric wants `observe`, so that sessions need not gather records. */
  readonly observing: boolean;
  observe(query: QueryRecord): void;
}

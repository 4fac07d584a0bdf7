// What XA and BASE need of an engine. Ids are our own and need no quoting.
import { engineOf } from '../../api/storage-unit.ts';
import type { Endpoint } from '../endpoint.ts';
import type { Link } from '../links.ts';
import { decisions as mysqlDecisions, xa as mysqlXa } from '../mysql/transaction-decisions.ts';
import { undoLog as mysqlUndo } from '../mysql/transaction-undo.ts';
import { decisions as postgresDecisions, xa as postgresXa } from '../postgres/transaction-decisions.ts';
import { undoLog as postgresUndo } from '../postgres/transaction-undo.ts';
import type { Conflict } from './undo-errors.ts';

type Statements = readonly string[];

export type Asker = Pick<Link, 'run'>;

export type Verdict = 'committed' | 'aborted' | 'undecided';

/** A decision is a row that one branch inserts before any other makes a promise, and commits after all have. */
export interface Decisions {
  table: string;
  /** Its one row also counts the unit's compensations. */
  markTable: string;
  /** Our tables as the unit has them; undefined while it has none. */
  read(link: Asker): Promise<{ format: number; mark: string } | undefined>;
  install(link: Link, format: number, mark: string): Promise<void>;
  /** In the deciding branch, around the INSERT that it is given. */
  record(insert: string): Statements;
  /** Runs the same INSERT and takes it back. It waits for the deciding branch, and so cannot overtake it. */
  probe(link: Link, insert: string): Promise<Verdict>;
}

export interface Xa {
  /** Where a branch must know from its start that it may be prepared: that start, and what then ends it unprepared. */
  bracket?: Record<'start' | 'commit' | 'rollBack', (id: string) => Statements>;
  /** A query with a row if the branch has changed anything. */
  hasWritten?: string;
  /** Where there is no such query: a statement for the decider that fails with 25006 if it is read-only. */
  requireWritable?: string;
  prepare(id: string): Statements;
  finish(id: string, commits: boolean): Statements;
  /** From another connection. False if it is not there, or its own connection still has it. */
  settle(link: Link, id: string, commits: boolean): Promise<boolean>;
  /** The ids of all that is prepared; undefined if the user may not see them. */
  list(link: Asker): Promise<string[] | undefined>;
  /** Those of them that may have written one of these tables. */
  listOn(link: Asker, endpoint: Endpoint, tables: readonly string[]): Promise<string[]>;
  /** What keeps the server from XA, and the remedy. */
  obstacle(link: Link): Promise<string | undefined>;
}

/** A table as a client names it. */
export interface UndoTarget {
  table: string;
  schema: string | undefined;
  searchPath: string | undefined;
  role: string | undefined;
}

/** Puts a row back as it was. Gives what stands in the way, with the row's table and key, if anything does. */
export type Restore = (change: string) => Promise<Conflict | undefined>;

/** Row triggers write each change of a BASE branch into the undo table, in the branch's own transaction. */
export interface UndoLog {
  table: string;
  /** Whether a transaction that has only read a table keeps triggers from being made on it. */
  readersBlockTriggers: boolean;
  /** Gives the table its triggers. False if there is no such table. Throws a CannotUndo. */
  equip(link: Link, target: UndoTarget): Promise<boolean>;
  /** A query for the names of the functions that may write. */
  writingFunctions: string;
  /** After a branch has begun. */
  start(id: string): Statements;
  /** Before its own records are read. Its rows have one column, and are none unless changes may have gone unrecorded. */
  seal(id: string): Statements;
  /** After it has ended. */
  stop: Statements;
  /** Deletes a branch's records for good, in a transaction or outside one. An open branch names them. */
  forget(id: string, changes?: readonly string[]): Statements;
  /** Begins a compensation. */
  beginRestoring: Statements;
  restorer(link: Link, id: string, relation: string): Promise<Restore>;
  /** A condition on the undo table. */
  concerns(tables: readonly string[]): string;
}

export interface TransactionEngine {
  decisions: Decisions;
  xa: Xa;
  undo: UndoLog;
}

const ENGINES = {
  PostgreSQL: { decisions: postgresDecisions, xa: postgresXa, undo: postgresUndo },
  MySQL: { decisions: mysqlDecisions, xa: mysqlXa, undo: mysqlUndo },
};

export function transactionEngine({ connection }: Endpoint): TransactionEngine {
  return ENGINES[engineOf(connection)];
}

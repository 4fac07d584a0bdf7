import { requireKnownFormat } from '../api/stored-format.ts';
import type { TableLayout } from '../api/topology.ts';
import type { LogPosition } from './change-log.ts';
import type { Key } from './row-text.ts';
import type { TableName } from './table.ts';

export interface ChunkRecord {
  chunk: number;
  /** Left out for the last chunk of a source table; the next chunk starts the next table. */
  upper: Key | undefined;
  /** Set once this unit has the chunk's rows. */
  rows: number | undefined;
}

export interface Claim extends TableName {
  /** The job created the table, rather than found it. */
  made: boolean;
  /** The table of that name is still the one that was claimed. */
  intact: boolean;
}

/** By the name of the log. */
export type LogPositions = Record<string, LogPosition>;

/** One job's record in one unit. It is written in the transactions that do the work. */
export interface Checkpoint {
  read(): Promise<{ positions: LogPositions; state: unknown } | undefined>;
  /**
   * Shuts out every earlier runner, after its open transactions have ended. The job's first unit counts the next
   * epoch; the others are given it.
   */
  takeOver(given: string | undefined): Promise<string>;
  /**
   * Begins a transaction that only the current runner can have, and that a takeover waits for. Where DDL commits by
   * itself, both must hold until the session's `commit` all the same.
   */
  beginFenced(epoch: string): Promise<void>;
  /** Returns once the fenced transactions of other sessions have ended, one way or the other. */
  outwait(): Promise<void>;
  saveState(state: object): Promise<void>;
  /** The positions of other logs stay. */
  savePositions(positions: LogPositions): Promise<void>;
  chunks(): Promise<ChunkRecord[]>;
  saveChunk(record: ChunkRecord): Promise<void>;
  forgetChunks(): Promise<void>;
  claims(): Promise<Claim[]>;
  claim(name: TableName, made: boolean): Promise<void>;
  /** Forgets chunks and claims. */
  clear(): Promise<void>;
  remove(): Promise<void>;
}

/** The layout that a cut-over made live. It outlasts the job. */
export interface PlacementRecord {
  layout: TableLayout;
  /** Grows with each cut-over of the table. */
  revision: number;
}

export const PLACEMENT_FORMAT = 1;

export function parsePlacement(
  unit: string,
  { format, revision, layout }: Record<'format' | 'revision' | 'layout', string>,
): PlacementRecord {
  requireKnownFormat(`A placement in storage unit ${unit}`, format, PLACEMENT_FORMAT);
  return { revision: Number(revision), layout: JSON.parse(layout) };
}

import type { ChangeLog, Storage } from '../database/change-log.ts';
import type { Move } from './plan.ts';

export type Stage = 'preparing' | 'copying' | 'indexing' | 'following' | 'committed';

/** The index of a source table, and an entry of its `Storage.files`. */
export type Glimpse = [origin: number, part: string, file: string];

/** What the first target unit remembers of a job. It is part of the checkpoint format. */
export interface JobState {
  stage: Stage;
  /** Set when cleaning up begins. The job cannot go on from there. */
  abandoned?: true;
  moves: Move[];
  /** The name of the change log, or how the names of several begin. */
  logName: string;
  /** Those that are followed, one for each source unit. */
  logs: (ChangeLog & { unit: string })[];
  /** The source tables' storage when the target last matched them. */
  storage: Storage[];
  /** Further files that the copy read from. They may be gone by the first round. */
  glimpsedFiles?: Glimpse[];
  changesApplied: number;
  lastChangeTime?: string;
}

export function newState(logName: string, moves: Move[]): JobState {
  return { stage: 'preparing', moves, logName, logs: [], storage: [], changesApplied: 0 };
}

/** Updated in place as a job runs. */
export interface MigrationProgress {
  /** Unset until the checkpoint has been read. */
  stage?: Stage;
  rowsCopied: number;
  rowsEstimated: number;
  chunksCopied: number;
  changesApplied: number;
  lastChangeTime?: string;
  /** The `performance.now()` of the last snapshot that the target equals. Unset before the first round. */
  matchedAt?: number;
  warnings: string[];
}

export function newProgress(): MigrationProgress {
  return { rowsCopied: 0, rowsEstimated: 0, chunksCopied: 0, changesApplied: 0, warnings: [] };
}

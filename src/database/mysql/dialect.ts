import type { Dialect } from '../dialect.ts';
import { findBlocker } from './blockers.ts';
import { findEagerTrigger, findTables, hasIndexOn, readStorage, readTable } from './catalog.ts';
import * as changeLog from './change-log.ts';
import { ChangeStream } from './change-stream.ts';
import { Checkpoint, claimant, installCheckpoints } from './checkpoint.ts';
import { conflictingKeys, conflictOf } from './conflict.ts';
import * as counters from './counters.ts';
import * as ddl from './ddl.ts';
import {
  type Blueprint,
  type Definition,
  describeDrift,
  readBlueprint,
  readDefinition,
  readDefinitionStamp,
} from './definition.ts';
import * as estimate from './estimate.ts';
import * as fence from './fence.ts';
import { createKeySpool } from './key-spool.ts';
import { writeRows } from './load.ts';
import * as placements from './placements.ts';
import * as preflight from './preflight.ts';
import { rowFormatFor } from './row-format.ts';
import * as rows from './rows.ts';
import { evictOtherRunners } from './runners.ts';
import { Session } from './session.ts';
import { openSnapshot } from './snapshot.ts';

const nothingToDo = async (): Promise<void> => {};

export const mysql: Dialect<Session, Definition, Blueprint> = {
  ...changeLog,
  ...counters,
  ...ddl,
  ...estimate,
  ...fence,
  ...placements,
  ...preflight,
  ...rows,
  foldColumn: (name) => name.toLowerCase(),
  open: (endpoint, options) => Session.open(endpoint, options),
  openChangeStream: (endpoint, options, request) => ChangeStream.open(endpoint, options, request),
  checkpoint: (session, job) => new Checkpoint(session, job),
  claimant,
  conflictingKeys,
  conflictOf,
  createKeySpool,
  describeDrift,
  evictOtherRunners,
  findBlocker,
  findEagerTrigger,
  findTables,
  hasIndexOn,
  installCheckpoints,
  openSnapshot,
  readBlueprint,
  readDefinition,
  readDefinitionStamp,
  readStorage,
  readTable,
  rowFormatFor,
  writeRows,

  // The binlog is the server's own: nothing is made in it, kept for a job, or read by only one.
  dropChangeLog: nothingToDo,
  freeChangeLog: nothingToDo,
  retainedBytes: async () => 0,
  // Every session of ours passes the fence, and tables with other triggers are refused.
  silenceTriggers: nothingToDo,
  // Storage lists no parts, as the binlog tells of every change to partitions.
  async *readPartitionKeys(): AsyncIterable<never> {},
};

import type { Dialect } from '../dialect.ts';
import { type Blueprint, readBlueprint, readDefinitionStamp } from './blueprint.ts';
import { findTables, readStorage, readTable } from './catalog.ts';
import * as changeLog from './change-log.ts';
import { ChangeStream } from './change-stream.ts';
import { Checkpoint, claimant, installCheckpoints } from './checkpoint.ts';
import * as conflict from './conflict.ts';
import * as ddl from './ddl.ts';
import { type Definition, describeDrift, readDefinition } from './definition.ts';
import { readFences, removeFence, reserveFence, setFence } from './fence.ts';
import { KeySpool } from './key-spool.ts';
import * as placements from './placements.ts';
import * as preflight from './preflight.ts';
import { rowFormatFor } from './row-format.ts';
import * as rows from './rows.ts';
import * as sequences from './sequences.ts';
import * as server from './server.ts';
import { Session } from './session.ts';
import * as shard from './shard.ts';
import { openSnapshot } from './snapshot.ts';
import * as triggers from './triggers.ts';

export const postgres: Dialect<Session, Definition, Blueprint> = {
  ...changeLog,
  ...conflict,
  ...ddl,
  ...placements,
  ...preflight,
  ...rows,
  ...sequences,
  ...server,
  ...shard,
  ...triggers,
  foldColumn: (name) => name,
  open: (endpoint, options) => Session.open(endpoint, options),
  openChangeStream: (endpoint, options, request) => ChangeStream.open(endpoint, options, request),
  checkpoint: (session, job) => new Checkpoint(session, job),
  createKeySpool: (session, key) => KeySpool.create(session, key),
  claimant,
  describeDrift,
  findTables,
  installCheckpoints,
  openSnapshot,
  readBlueprint,
  readDefinition,
  readDefinitionStamp,
  readFences,
  readStorage,
  readTable,
  removeFence,
  reserveFence,
  rowFormatFor,
  setFence,
};

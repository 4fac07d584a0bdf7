import type { StalledError } from '../api/errors.ts';
import { engineOf } from '../api/storage-unit.ts';
import type { Endpoint } from './endpoint.ts';
import { inspector as mysql } from './mysql/inspect.ts';
import { inspector as postgres } from './postgres/inspect.ts';

const TIME_LIMIT_MILLISECONDS = 60_000;

export interface ReplicationState {
  isStandby: boolean;
  /** The same for a database and its physical replicas, and for no other. */
  origin: string;
  /** How far the log has been flushed or, on a standby, replayed. */
  position: bigint;
  /** Now or, on a standby, the last replayed commit if there is one: in milliseconds, on the primary's clock. */
  time: number | undefined;
}

/** What a unit is meant to be in its group. */
export type ReplicationRole = 'writer' | 'reader';

interface Closable {
  close(): void;
}

/** One engine's answers to the questions below. */
export interface Inspector<Session extends Closable = Closable> {
  open(endpoint: Endpoint, options: { name: string; signal: AbortSignal }): Promise<Session>;
  serverVersion(session: Session): Promise<string>;
  versionProblems(session: Session): Promise<StalledError[]>;
  tablesHoldingRows(session: Session, tables: string[]): Promise<string[]>;
  everyTableHoldingRows(session: Session): Promise<string[]>;
  replicationState(session: Session, role: ReplicationRole): Promise<ReplicationState>;
}

async function visit<T>(
  endpoint: Endpoint,
  look: (inspector: Inspector, session: Closable) => Promise<T>,
  limitMs = TIME_LIMIT_MILLISECONDS,
): Promise<T> {
  const inspector: Inspector = engineOf(endpoint.connection) === 'MySQL' ? mysql : postgres;
  const session = await inspector.open(endpoint, { name: 'ral-operator', signal: AbortSignal.timeout(limitMs) });
  try {
    return await look(inspector, session);
  } finally {
    session.close();
  }
}

/** Logs in. Throws a StalledError where a person must act, and a plain one where waiting may help. */
export function probe(endpoint: Endpoint): Promise<{ serverVersion: string }> {
  return visit(endpoint, async (inspector, session) => {
    const [tooOld] = await inspector.versionProblems(session);
    if (tooOld) throw tooOld;
    return { serverVersion: await inspector.serverVersion(session) };
  });
}

/** Those of the named tables that hold a row, in any schema. */
export function tablesHoldingRows(endpoint: Endpoint, tables: string[]): Promise<string[]> {
  return visit(endpoint, (inspector, session) => inspector.tablesHoldingRows(session, tables));
}

/** All the users' tables that hold a row, with their schemas where the engine has any. */
export function everyTableHoldingRows(endpoint: Endpoint): Promise<string[]> {
  return visit(endpoint, (inspector, session) => inspector.everyTableHoldingRows(session));
}

export function replicationState(
  endpoint: Endpoint,
  role: ReplicationRole,
  limitMs?: number,
): Promise<ReplicationState> {
  return visit(endpoint, (inspector, session) => inspector.replicationState(session, role), limitMs);
}

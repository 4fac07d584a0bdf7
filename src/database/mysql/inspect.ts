import type { Inspector, ReplicationRole, ReplicationState } from '../inspect.ts';
import type { TableName } from '../table.ts';
import { findTables, readableTables } from './catalog.ts';
import { coordinates, fileNumber, logStatus } from './position.ts';
import { versionProblems } from './preflight.ts';
import { holdsRows } from './rows.ts';
import { Session } from './session.ts';

async function filledAmong(session: Session, tables: readonly TableName[]): Promise<string[]> {
  const filled: string[] = [];
  for (const name of tables) if (await holdsRows(session, name)) filled.push(name.table);
  return filled;
}

/** MySQL has renamed the columns, and MariaDB has not. */
async function replicaStatus(session: Session): Promise<Record<string, string | null> | undefined> {
  const [row] = await session.query<Record<string, string | null>>('SHOW REPLICA STATUS');
  const renamed = (name: string): string => name.replace('Master', 'Source').replace('Slave', 'Replica');
  return row && Object.fromEntries(Object.entries(row).map(([name, value]) => [renamed(name), value]));
}

/** A server that takes writes may replicate too, from a peer or from the primary that it replaced. */
async function replicationState(session: Session, role: ReplicationRole): Promise<ReplicationState> {
  const [[id, readOnly, clock] = []] = await session.arrays(
    'SELECT @@server_id, @@read_only + 0, UNIX_TIMESTAMP(NOW(3))',
  );
  const { database } = session.endpoint.connection;
  const now = 1000 * Number(clock);
  const replica = role === 'reader' || readOnly !== '0' ? await replicaStatus(session) : undefined;
  if (!replica) {
    const log = await logStatus(session);
    const position = log ? coordinates(fileNumber(log.File), log.Position) : 0n;
    return { isStandby: false, origin: `${id}/${database}`, position, time: now };
  }
  // The server also reports 0 while it has yet to receive what it is behind by.
  const behind = Number(replica.Seconds_Behind_Source);
  return {
    isStandby: true,
    origin: `${replica.Source_Server_Id}/${database}`,
    position: coordinates(fileNumber(replica.Relay_Source_Log_File ?? ''), replica.Exec_Source_Log_Pos ?? 0),
    time: behind > 0 ? now - 1000 * behind : undefined,
  };
}

export const inspector: Inspector<Session> = {
  open: (endpoint, options) => Session.open(endpoint, options),
  versionProblems,
  serverVersion: async (session) => session.serverVersion,
  tablesHoldingRows: async (session, tables) => filledAmong(session, await findTables(session, tables)),
  everyTableHoldingRows: async (session) => filledAmong(session, await readableTables(session)),
  replicationState,
};

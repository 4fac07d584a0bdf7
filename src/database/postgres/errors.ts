import pg from 'pg';
import { messageOf, StalledError } from '../../api/errors.ts';
import type { Endpoint } from '../endpoint.ts';

const CHECK_DEFINITION = 'Mend the cause in that database; the work is tried again by itself.';

/** What trying again will not cure, by SQLSTATE or its class: the reason and the remedy. */
const STALLS: Record<string, readonly [string, string]> = {
  '28P01': ['WrongPassword', 'Correct the user, or the password in its Secret.'],
  '28': ['LoginRefused', 'Check that the user exists and that pg_hba.conf admits it.'],
  '3D000': ['DatabaseNotFound', 'Create the database, or correct its name in the StorageUnit.'],
  '42501': [
    'PermissionDenied',
    'The user of this unit needs CREATE and TEMPORARY on its database, CREATE on the schema, and to own the tables.',
  ],
  '53100': ['DiskFull', 'Free some space on that server.'],
  '53400': ['NoFreeSlot', 'Drop an unused replication slot, or raise max_replication_slots.'],
  '25006': ['ReadOnlyServer', 'Point the StorageUnit at the primary.'],
  '22': ['RowRejected', CHECK_DEFINITION],
  '23': ['RowRejected', 'Relax that constraint on the target, or mend the rows on the source.'],
  '0A': ['StatementRejected', CHECK_DEFINITION],
  '2B': ['StatementRejected', CHECK_DEFINITION],
  '3F': ['StatementRejected', CHECK_DEFINITION],
  '42': ['StatementRejected', CHECK_DEFINITION],
  '54': ['StatementRejected', CHECK_DEFINITION],
};

/** The error that the server sent, if that is what lies behind this one. */
export function serverError(error: unknown): pg.DatabaseError | undefined {
  if (error instanceof pg.DatabaseError) return error;
  return error instanceof Error ? serverError(error.cause) : undefined;
}

export function isLockTimeout(error: unknown): boolean {
  return serverError(error)?.code === '55P03';
}

/** Names the unit and the remedy. The server's DETAIL stays out, because it can hold whole rows. */
export function explain(error: unknown, { unit, connection }: Endpoint): Error {
  if (error instanceof StalledError) return error;
  const code = serverError(error)?.code;
  if (code === undefined) {
    const address = `${connection.host}:${connection.port}`;
    return new Error(`Storage unit ${unit} at ${address} cannot be reached: ${messageOf(error)}.`, { cause: error });
  }
  const message = `Storage unit ${unit}: ${messageOf(error)}.`;
  const stall = STALLS[code] ?? STALLS[code.slice(0, 2)];
  return stall
    ? new StalledError(stall[0], `${message} ${stall[1]}`, { cause: error })
    : new Error(message, { cause: error });
}

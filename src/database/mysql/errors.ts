import { messageOf, StalledError } from '../../api/errors.ts';
import type { Endpoint } from '../endpoint.ts';

export const ERRORS = {
  duplicateEntry: 1062,
  unknownThread: 1094,
  tableAccessDenied: 1142,
  noSuchTable: 1146,
  lockWaitTimeout: 1205,
  deadlock: 1213,
  binlogUnreadable: 1236,
  interrupted: 1317,
  xaFailure: 1401,
} as const;

/** An error, or a warning that counts as one. */
export class ServerError extends Error {
  readonly errno: number;
  readonly sqlState: string;

  constructor(errno: number, sqlState: string, message: string) {
    super(message);
    this.errno = errno;
    this.sqlState = sqlState;
  }

  static from(packet: Buffer): ServerError {
    return new ServerError(packet.readUInt16LE(1), packet.toString('latin1', 4, 9), packet.toString('utf8', 9));
  }
}

type Stall = readonly [reason: string, remedy: string];

const CHECK_DEFINITION = 'Mend the cause in that database; the work is tried again by itself.';
const REJECTED: Stall = [
  'RowRejected',
  'Relax that column or constraint on the target, or mend the rows on the source.',
];

/** What trying again will not cure: error numbers, then the reason and the remedy. */
const STALLS: readonly (readonly [readonly number[], Stall])[] = [
  [
    [1045, 1698],
    ['WrongPassword', 'Correct the user, or the password in its Secret.'],
  ],
  [
    [1130, 1251, 1820, 1862, 3118, 3159, 4151],
    ['LoginRefused', 'Check that the account may log in from here.'],
  ],
  [[1049], ['DatabaseNotFound', 'Create the database, or correct its name in the StorageUnit.']],
  [
    [1044, 1142, 1143, 1227],
    ['PermissionDenied', 'Grant that privilege to the user of the unit.'],
  ],
  [[1419], ['PermissionDenied', 'Set log_bin_trust_function_creators = ON, so that the job may create its triggers.']],
  [
    [1021, 1114],
    ['DiskFull', 'Free some space on that server.'],
  ],
  [
    [1290, 1836],
    ['ReadOnlyServer', 'Point the StorageUnit at the primary.'],
  ],
  [[1153], ['RowRejected', 'Raise max_allowed_packet on that server.']],
  [[1665], ['WrongBinlogSettings', 'Set binlog_format = ROW on that server.']],
  [[1265, 1366, 1526, 3819], REJECTED],
  [
    [1005, 1273, 1286, 1291, 3507, 3750, 3822],
    ['StatementRejected', CHECK_DEFINITION],
  ],
];

const STALLS_BY_CLASS: Record<string, Stall> = {
  '22': REJECTED,
  '23': REJECTED,
  '0A': ['StatementRejected', CHECK_DEFINITION],
  '42': ['StatementRejected', CHECK_DEFINITION],
};

/** Limits on connections and queries, which have the class of syntax errors. */
const PASSING = [1203, 1226];

/** The error that the server sent, if that is what lies behind this one. mysql2's errors have the same fields. */
export function serverError(error: unknown): ServerError | undefined {
  if (!(error instanceof Error)) return undefined;
  return 'sqlState' in error ? (error as ServerError) : serverError(error.cause);
}

export function failedWith(error: unknown, ...numbers: number[]): boolean {
  return numbers.includes(serverError(error)?.errno ?? 0);
}

/** Users' values stay out of statuses and logs. */
function withoutValues(message: string): string {
  return message
    .replace(/(Duplicate entry|value:) '.*' for (key|column|function)/s, '$1 for $2')
    .replace(/(value|string): '.*/s, '$1')
    .replace(/(no partition for value) .*/s, '$1');
}

/** Names the unit and the remedy. */
export function explain(error: unknown, { unit, connection }: Endpoint): Error {
  if (error instanceof StalledError) return error;
  const sent = serverError(error);
  if (!sent) {
    const address = `${connection.host}:${connection.port}`;
    const reason = messageOf(error).replace(/\.$/, '');
    return new Error(`Storage unit ${unit} at ${address} cannot be reached: ${reason}.`, { cause: error });
  }
  const message = `Storage unit ${unit}: ${withoutValues(sent.message).replace(/\.$/, '')}.`;
  const stall =
    STALLS.find(([numbers]) => numbers.includes(sent.errno))?.[1] ?? STALLS_BY_CLASS[sent.sqlState.slice(0, 2)];
  return stall && !PASSING.includes(sent.errno)
    ? new StalledError(stall[0], `${message} ${stall[1]}`, { cause: error })
    : new Error(message, { cause: error });
}

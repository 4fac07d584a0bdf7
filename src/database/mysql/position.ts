import { StalledError } from '../../api/errors.ts';
import type { Session } from './session.ts';

/** A binlog file's number and an offset in it, as one number that grows with the log. */
export type Coordinates = bigint;

const OFFSET_BITS = 40n;

export function fileNumber(name: string): number {
  return Number(name.slice(name.lastIndexOf('.') + 1));
}

export function coordinates(file: number, offset: number | string): Coordinates {
  return (BigInt(file) << OFFSET_BITS) | BigInt(offset);
}

export function fileOf(place: Coordinates): number {
  return Number(place >> OFFSET_BITS);
}

export function offsetOf(place: Coordinates): number {
  return Number(BigInt.asUintN(Number(OFFSET_BITS), place));
}

export interface BinlogPosition {
  file: string;
  offset: number;
  /** When the file was begun, in seconds. */
  created?: number | undefined;
}

export function placeOf({ file, offset }: BinlogPosition): Coordinates {
  return coordinates(fileNumber(file), offset);
}

export function printPosition({ file, offset, created }: BinlogPosition): string {
  return `${created}:${offset}:${file}`;
}

export function parsePosition(text: string): BinlogPosition {
  const [created, offset, ...file] = text.split(':');
  return { file: file.join(':'), offset: Number(offset), created: Number(created) };
}

export function logLost({ unit }: Session, cause: string): StalledError {
  return new StalledError(
    'ChangeLogLost',
    `The binlog that the job needs is gone from storage unit ${unit}: ${cause}. ` +
      'If the unit now names another database, point it back. Otherwise roll the job back and start it again.',
  );
}

/** Whether the server is at least this version of MySQL, or that of MariaDB. */
export function isAtLeast({ isMariaDb, serverVersion }: Session, mysql: string, mariadb: string): boolean {
  return serverVersion.localeCompare(isMariaDb ? mariadb : mysql, 'en', { numeric: true }) >= 0;
}

export interface LogStatus {
  File: string;
  Position: string;
  Binlog_Do_DB: string;
  Binlog_Ignore_DB: string;
}

/** Nothing if the server keeps no binlog. */
export async function logStatus(session: Session): Promise<LogStatus | undefined> {
  const isRenamed = !session.isMariaDb && isAtLeast(session, '8.2', '');
  return (await session.query<LogStatus>(isRenamed ? 'SHOW BINARY LOG STATUS' : 'SHOW MASTER STATUS'))[0];
}

export function noBinlog({ unit }: Session): StalledError {
  const message = `Storage unit ${unit} keeps no binlog. Set log_bin and restart the server.`;
  return new StalledError('WrongBinlogSettings', message);
}

/** Every transaction that is visible lies before this place. */
export async function logEnd(session: Session): Promise<BinlogPosition> {
  const status = await logStatus(session);
  if (!status) throw noBinlog(session);
  return { file: status.File, offset: Number(status.Position) };
}

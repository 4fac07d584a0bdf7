import { StalledError } from '../../api/errors.ts';
import type { ChangeLog, LogPosition } from '../change-log.ts';
import type { TableName } from '../table.ts';
import { BinlogReader } from './binlog/reader.ts';
import { type BinlogPosition, logEnd, logLost, parsePosition, placeOf, printPosition } from './position.ts';
import type { Session } from './session.ts';
import { settledPosition } from './snapshot.ts';
import { requirePreparedEnded } from './xa.ts';

/** MariaDB has no better name for itself that outlasts a restart. A position tells its servers apart too. */
const sourceName = ({ isMariaDb }: Session): string =>
  `CONCAT(${isMariaDb ? '@@server_id' : '@@server_uuid'}, '/', DATABASE())`;

/** Begins to read at the position, and so shows that it can be done. Returns it with the time of its file. */
export async function tryReading(session: Session, position: BinlogPosition): Promise<BinlogPosition> {
  const reader = await BinlogReader.open(await session.sibling(), position);
  try {
    while (reader.files.size === 0) await reader.read(() => {});
    return { ...position, created: [...reader.files.values()][0]?.created };
  } finally {
    reader.close();
  }
}

/** The binlog is there already, so this only picks a place in it. */
export async function createChangeLog(
  session: Session,
  name: string,
): Promise<{ log: ChangeLog; position: LogPosition }> {
  const start = await settledPosition(session);
  // Their rows lie before the start.
  await requirePreparedEnded(session);
  const log = { name, identity: await session.value(`SELECT ${sourceName(session)}`) };
  return { log, position: printPosition(await tryReading(session, start)) };
}

/** From then on a stream is open, and notices for itself. */
const hasTriedReading = new WeakSet<Session>();

export async function verifyChangeLog(
  session: Session,
  log: ChangeLog,
  _: readonly TableName[],
  position: LogPosition,
): Promise<void> {
  const [[identity, format] = []] = await session.arrays(`SELECT ${sourceName(session)}, @@global.binlog_format`);
  if (identity !== log.identity) throw logLost(session, 'the job began in another database');
  if (format !== 'ROW') throw wrongFormat(session);
  if (hasTriedReading.has(session)) return;
  await tryReading(session, parsePosition(position));
  hasTriedReading.add(session);
}

export function wrongFormat({ unit }: Session): StalledError {
  const message = `The binlog_format of storage unit ${unit} is not ROW. Set it, and let the applications reconnect.`;
  return new StalledError('WrongBinlogSettings', message);
}

export function isBefore(position: LogPosition, other: LogPosition): boolean {
  return placeOf(parsePosition(position)) < placeOf(parsePosition(other));
}

export async function writeMarker(session: Session): Promise<string> {
  return String(placeOf(await logEnd(session)));
}

// A change log is a replication slot and a publication of the same name. A position is an LSN in decimal.
import { randomUUID } from 'node:crypto';
import { setTimeout } from 'node:timers/promises';
import { StalledError } from '../../api/errors.ts';
import type { ChangeLog, LogPosition } from '../change-log.ts';
import type { TableName } from '../table.ts';
import type { Session } from './session.ts';
import { qualified, quoteName, quoteText } from './sql.ts';

const POLL_MILLISECONDS = 50;
const OWN_SLOT = 'FROM pg_replication_slots WHERE slot_name = $1 AND database = current_database()';

const IDENTITY = `
  SELECT concat((SELECT string_agg(concat_ws('/', r.oid, pubinsert, pubupdate, pubdelete, p.xmin), ',' ORDER BY r.oid)
                 FROM pg_publication p JOIN pg_publication_rel r ON prpubid = p.oid
                 WHERE pubname = $1 AND prrelid IN (SELECT to_regclass(unnest($2::text[])))))`;

function logLost(session: Session, name: string, cause: string): StalledError {
  return new StalledError(
    'ChangeLogLost',
    `The change log ${name} on storage unit ${session.unit} is incomplete: ${cause}. ` +
      'If the unit now names another database, point it back. Otherwise roll the job back and start it again.',
  );
}

/** A transaction can be in the log before it is visible; it must not fall between the slot and the copy. */
async function outwaitOpenTransactions(session: Session): Promise<void> {
  const now = await session.value('SELECT pg_current_xact_id()');
  while (await session.holds('pg_snapshot_xmin(pg_current_snapshot()) <= $1::xid8', [now])) {
    await setTimeout(POLL_MILLISECONDS);
  }
}

export async function createChangeLog(
  session: Session,
  name: string,
  tables: readonly TableName[],
): Promise<{ log: ChangeLog; position: LogPosition }> {
  const list = tables.map((table) => `ONLY ${qualified(table)}`).join(', ');
  await session.run(
    `CREATE PUBLICATION ${quoteName(name)} FOR TABLE ${list} WITH (publish = 'insert, update, delete')`,
  );
  const start = await session.value(`SELECT lsn - '0/0' FROM pg_create_logical_replication_slot($1, 'pgoutput')`, [
    name,
  ]);
  await outwaitOpenTransactions(session);
  return { log: { name, identity: await session.value(IDENTITY, [name, tables.map(qualified)]) }, position: start };
}

export async function freeChangeLog(session: Session, name: string): Promise<void> {
  const evict = `SELECT pg_terminate_backend(active_pid) ${OWN_SLOT} AND active`;
  while ((await session.query(evict, [name])).length > 0) await setTimeout(POLL_MILLISECONDS);
}

export async function dropChangeLog(session: Session, name: string): Promise<void> {
  await freeChangeLog(session, name);
  await session.run(`SELECT pg_drop_replication_slot(slot_name) ${OWN_SLOT}`, [name]);
  await session.run(`DROP PUBLICATION IF EXISTS ${quoteName(name)}`);
}

export function isBefore(position: LogPosition, other: LogPosition): boolean {
  return BigInt(position) < BigInt(other);
}

export async function verifyChangeLog(
  session: Session,
  log: ChangeLog,
  tables: readonly TableName[],
  position: LogPosition,
): Promise<void> {
  const [slot] = await session.query<{ start: string; status: string | null; identity: string }>(
    `SELECT confirmed_flush_lsn - '0/0' AS start, (${IDENTITY}) AS identity, wal_status AS status ${OWN_SLOT}`,
    [log.name, tables.map(qualified)],
  );
  if (!slot) throw logLost(session, log.name, 'its replication slot is gone');
  if (slot.status === 'lost') throw logLost(session, log.name, 'the server gave up the log that its slot held');
  if (isBefore(position, slot.start)) throw logLost(session, log.name, 'its slot starts after the saved position');
  if (slot.identity !== log.identity)
    throw logLost(session, log.name, 'its publication was changed, or the table replaced');
}

export async function retainedBytes(session: Session, namePrefix: string): Promise<number> {
  const bytes = await session.value(
    `SELECT greatest(max(pg_current_wal_lsn() - restart_lsn), 0) FROM pg_replication_slots
     WHERE starts_with(slot_name, $1) AND database = current_database()`,
    [namePrefix],
  );
  return Number(bytes);
}

export async function writeMarker(session: Session, log: ChangeLog): Promise<string> {
  const token = randomUUID();
  // Local: the marker must be flushed to be decoded, but need not wait for a standby.
  await session.run(
    `SET LOCAL synchronous_commit = local;
     SELECT pg_logical_emit_message(true, ${quoteText(log.name)}, ${quoteText(token)})`,
  );
  return token;
}

import { StalledError } from '../../api/errors.ts';
import type { Snapshot } from '../change-log.ts';
import { describeTable, type TableName } from '../table.ts';
import { ERRORS, failedWith } from './errors.ts';
import { installTable } from './own-tables.ts';
import { type BinlogPosition, logEnd, noBinlog, placeOf } from './position.ts';
import type { Session } from './session.ts';
import { quoteText, tableName } from './sql.ts';
import { preparedTransactions } from './xa.ts';

const WAIT_SECONDS = 10;

/** MariaDB keeps count of how far its engines have committed. */
async function lastCommit(session: Session): Promise<BinlogPosition> {
  const status = new Map(
    (await session.arrays(`SHOW STATUS LIKE 'binlog\\_snapshot\\_%'`)).map(([name = '', value]) => [
      name.toLowerCase(),
      value,
    ]),
  );
  const file = status.get('binlog_snapshot_file');
  if (!file) throw noBinlog(session);
  return { file, offset: Number(status.get('binlog_snapshot_position')) };
}

/** In gtid_owned, a thread's id follows each number, and the next server's UUID follows that with nothing between. */
export function gtidSetOf(owned: string): string {
  return owned.replace(/#\d+(?=[\da-f]{8}-)/g, ',').replace(/#\d+/g, '');
}

/** A transaction owns its GTID from before it is logged until after it is visible. */
async function outwaitOwners(session: Session): Promise<void> {
  const owned = gtidSetOf(await session.value('SELECT @@global.gtid_owned'));
  if (owned && (await session.holds(`WAIT_FOR_EXECUTED_GTID_SET(${quoteText(owned)}, ${WAIT_SECONDS})`))) {
    throw new Error(`A transaction in the binlog of storage unit ${session.unit} is slow to commit.`);
  }
}

/** Transactions commit in the order of the binlog, so all earlier ones are visible once one of ours is. */
async function passBarrier(session: Session): Promise<void> {
  try {
    await installTable(session, 'ral_operator_barrier (id int PRIMARY KEY, passes bigint NOT NULL)');
    await session.run('INSERT INTO ral_operator_barrier VALUES (1, 1) ON DUPLICATE KEY UPDATE passes = passes + 1');
  } catch (error) {
    if (!failedWith(error, ERRORS.tableAccessDenied)) throw error;
    throw new StalledError(
      'PermissionDenied',
      `Storage unit ${session.unit} has no GTIDs, so a job must write to a table of its own there. ` +
        'Grant CREATE, SELECT, INSERT and UPDATE on ral_operator_barrier to the user of the unit, or set gtid_mode = ON.',
      { cause: error },
    );
  }
}

/**
 * A position before which every transaction is visible. The end of the binlog is none: a transaction is logged
 * first, and may then wait long for a semi-synchronous replica.
 */
export async function settledPosition(session: Session): Promise<BinlogPosition> {
  if (session.isMariaDb) return lastCommit(session);
  const end = await logEnd(session);
  await ((await session.holds(`@@gtid_mode = 'ON'`)) ? outwaitOwners(session) : passBarrier(session));
  return end;
}

/** Begins a transaction in which the tables stand still. It may see more than it can vouch for. */
export async function openSnapshot(session: Session, tables: readonly TableName[]): Promise<Snapshot> {
  const settled = placeOf(await settledPosition(session));
  // XA COMMIT does not keep to the order of the binlog.
  const unsettled = new Set(await preparedTransactions(session));
  // Reading a table keeps DDL away from it, and fails if it was rebuilt after the snapshot.
  const begin = `SET TRANSACTION ISOLATION LEVEL REPEATABLE READ; START TRANSACTION WITH CONSISTENT SNAPSHOT, READ ONLY;
                 ${tables.map((table) => `SELECT 1 FROM ${tableName(table)} LIMIT 1`).join('; ')}`;
  await session
    .within(1000 * WAIT_SECONDS, () => session.run(begin))
    .catch((error: unknown) => {
      if (!failedWith(error, ERRORS.interrupted)) throw error;
      const names = tables.map(describeTable).join(', ');
      throw new Error(`Another session holds or awaits an exclusive lock on ${names} in storage unit ${session.unit}.`);
    });
  return {
    sees(transaction): boolean {
      const [place = '', xid = ''] = String(transaction).split(' ');
      return BigInt(place) < settled && !unsettled.has(xid);
    },
    seesMore: true,
  };
}
